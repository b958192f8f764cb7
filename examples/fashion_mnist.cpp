// A least-squares classifier for Fashion-MNIST (Zalando Research), fitted exactly and by sketches.
// A is 60,000×785, the pixels and a column of ones. B has a column for each of the 10 classes.
#include "support/fashion_mnist.hpp"

#include <chrono>
#include <cstdio>
#include <exception>
#include <sketchls/sketchls.hpp>

using Eigen::MatrixXd;

MatrixXd with_ones(const MatrixXd& pixels) {
  MatrixXd A = MatrixXd::Ones(pixels.rows(), pixels.cols() + 1);
  A.leftCols(pixels.cols()) = pixels;
  return A;
}

double percent_right(const MatrixXd& scores, const Eigen::VectorXi& labels) {
  double right = 0;
  for (Eigen::Index i = 0; i < scores.rows(); ++i) {
    Eigen::Index best = 0;
    scores.row(i).maxCoeff(&best);
    if (best == labels(i)) ++right;
  }
  return 100 * right / static_cast<double>(scores.rows());
}

int main() try {
  using namespace sketchls;
  const auto train = support::load_fashion_mnist("train");
  const auto test = support::load_fashion_mnist("t10k");
  const MatrixXd A = with_ones(train.pixels);
  const MatrixXd A_test = with_ones(test.pixels);
  MatrixXd B = MatrixXd::Zero(A.rows(), support::FashionMnist::classes);
  for (Index i = 0; i < B.rows(); ++i) B(i, train.labels(i)) = 1;

  std::printf("%-32s %8s %5s %14s %14s\n", "", "seconds", "rank", "residual", "test accuracy");
  const auto row = [&](const char* name, const auto& solve) {
    const auto start = std::chrono::steady_clock::now();
    const Solution<MatrixXd> fit = solve();
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    std::printf("%-32s %8.3f %5td %14.9f %12.2f %%  %s\n", name, time.count(), fit.rank,
                (A * fit.x - B).norm(), percent_right(A_test * fit.x, test.labels),
                fit.ok() ? "" : to_string(fit.status).data());
  };
  row("direct_solve", [&] { return direct_solve(A, B); });
  row("lstsq", [&] { return lstsq(A, B); });
  row("lstsq, epsilon = 0.01", [&] { return lstsq(A, B, {.epsilon = 0.01}); });

  // With k = 12d rows, the residual should be about √(1 + d/(k − d)) = 1.044 times the least.
  const Index n = A.rows();
  const Index k = 12 * A.cols();
  row("sketch_and_solve, CountSketch",
      [&] { return sketch_and_solve(CountSketch<double>(k, n), A, B); });
  row("sketch_and_solve, SparseSign",
      [&] { return sketch_and_solve(SparseSign<double>(k, n), A, B); });
  row("sketch_and_solve, SRHT", [&] { return sketch_and_solve(SRHT<double>(k, n), A, B); });
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
