// Recovers a surface from noisy slopes, as a shape-from-shading camera or a wavefront sensor must.
// Usage: surface [OUT.pgm]
// It draws the true surface, the measured slopes along one axis, and the result, side by side.
#include <Eigen/SparseCore>
#include <cmath>
#include <exception>
#include <iostream>
#include <sketchls/solve/lstsq.hpp>
#include <string>
#include <vector>

#include "support/pgm.hpp"

int main(int argc, char** argv) try {
  constexpr int side = 400;
  const Eigen::MatrixXd truth = Eigen::MatrixXd::NullaryExpr(side, side, [](auto i, auto j) {
    const double radius = std::hypot(double(i) - 0.45 * side, double(j) - 0.55 * side);
    return 40 * std::cos(radius / 16) * std::exp(-radius / 160);
  });

  // One unknown for each height, and one equation for each difference between neighbours.
  std::vector<Eigen::Triplet<double>> entries;
  int rows = 0;
  for (const int stride : {1, side}) {
    for (int at = 0; at < side * side; ++at) {
      if (at / stride % side == side - 1) continue;
      entries.emplace_back(rows, at, -1);
      entries.emplace_back(rows++, at + stride, 1);
    }
  }
  Eigen::SparseMatrix<double> A(rows, truth.size());
  A.setFromTriplets(entries.begin(), entries.end());
  const Eigen::VectorXd slopes = A * truth.reshaped() + 2 * Eigen::VectorXd::Random(rows);

  // Slopes leave the mean height open, and the solution of least norm makes it zero.
  const auto fit = sketchls::lstsq(A, slopes);
  std::cout << fit << '\n';
  if (!fit.ok()) return 1;
  const Eigen::MatrixXd found = fit.x.reshaped(side, side).array() + truth.mean();
  std::cout << "The heights are off by " << (found - truth).norm() / side << " on average.\n";

  Eigen::MatrixXd picture = Eigen::MatrixXd::Zero(side, 3 * Eigen::Index{side});
  picture.leftCols(side) = truth / 80;
  picture.block(0, side, side - 1, side) = slopes.head(rows / 2).reshaped(side - 1, side) / 8;
  picture.rightCols(side) = found / 80;
  support::write_pgm(argc > 1 ? argv[1] : "surface.pgm", picture.array() + 0.5);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
