// Compiles and links only if sketchls::mpi brings MPI, Eigen, C++20 and the library's headers.
#include <mpi.h>

#include <Eigen/Core>
#include <sketchls/core/scalar.hpp>

static_assert(sketchls::Number<Eigen::VectorXd::Scalar>);

int main() {
  int started = 1;
  return MPI_Initialized(&started) == MPI_SUCCESS ? started : 1;
}
