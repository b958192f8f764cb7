// A sketch of your own needs Scalar, rows(), cols() and apply(A), and then works with the solvers.
#include <cmath>
#include <iostream>
#include <sketchls/sketchls.hpp>

// Keeps every step-th row, scaled so that lengths stay about the same. That is a good sketch only
// if no row matters much more than the others.
struct EveryNthRow {
  using Scalar = double;
  Eigen::Index n;
  Eigen::Index step;
  [[nodiscard]] Eigen::Index rows() const { return n / step; }
  [[nodiscard]] Eigen::Index cols() const { return n; }
  [[nodiscard]] Eigen::MatrixXd apply(const Eigen::MatrixXd& A) const {
    return std::sqrt(step) * A(Eigen::seqN(0, rows(), step), Eigen::seqN(0, A.cols()));
  }
};
static_assert(sketchls::Sketch<EveryNthRow>);

int main() {
  using namespace sketchls;
  Eigen::MatrixXd A = Eigen::MatrixXd::Random(100'000, 20);
  const Eigen::VectorXd b = A.rowwise().sum() + Eigen::VectorXd::Random(A.rows());
  const EveryNthRow S{.n = A.rows(), .step = 50};

  std::cout << "distortion:              " << distortion(S, A) << '\n'
            << "direct_solve:            " << direct_solve(A, b) << '\n'
            << "sketch_and_solve:        " << sketch_and_solve(S, A, b) << '\n'
            << "sketch_and_precondition: " << sketch_and_precondition(S, A, b) << '\n';

  // Now one column lives in a row that S skips. The solver reports that.
  A.col(0) = Eigen::VectorXd::Unit(A.rows(), 1);
  std::cout << "\nwith one row that matters\n"
            << "distortion:              " << distortion(S, A) << '\n'
            << "sketch_and_solve:        " << sketch_and_solve(S, A, b).status << '\n';
}
