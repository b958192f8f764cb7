// Each rank makes its own rows of one problem, and all get the solution.
//
//   SKETCHLS_RANKS=3 examples/run --example mpi_lstsq
#include <mpi.h>

#include <Eigen/Core>
#include <iostream>
#include <random>
#include <sketchls/mpi.hpp>

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  // The blocks need not be of one height.
  const Eigen::Index rows = Eigen::Index{100'000} * (1 + rank % 2);
  std::mt19937_64 engine(rank);
  std::normal_distribution<double> normal;
  const auto draw = [&] { return normal(engine); };
  const Eigen::VectorXd truth = Eigen::VectorXd::LinSpaced(20, 1, 20);
  const Eigen::MatrixXd A = Eigen::MatrixXd::NullaryExpr(rows, truth.size(), draw);
  const Eigen::VectorXd b = A * truth + Eigen::VectorXd::NullaryExpr(rows, draw);

  const auto fit = sketchls::mpi::lstsq(MPI_COMM_WORLD, A, b);

  if (rank == 0) {
    std::cout << ranks << " ranks\n"
              << fit << "\nlargest distance from the true coefficients: "
              << (fit.x - truth).cwiseAbs().maxCoeff() << '\n';
  }
  MPI_Finalize();
  return fit.ok() ? 0 : 1;
}
