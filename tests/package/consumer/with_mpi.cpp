// Compiles and links only if sketchls::mpi brings MPI, Eigen, C++20 and the library's headers.
// It makes no solve, which would take long to compile.
#include <Eigen/Core>
#include <concepts>
#include <sketchls/mpi.hpp>

static_assert(std::same_as<decltype(sketchls::mpi::lstsq(MPI_COMM_WORLD, Eigen::MatrixXd(),
                                                         Eigen::VectorXd())),
                           sketchls::Solution<Eigen::VectorXd>>);

int main() {
  int started = 1;
  return MPI_Initialized(&started) == MPI_SUCCESS ? started : 1;
}
