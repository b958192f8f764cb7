// A user's program that is cheap to compile. It fails on a wrong answer.
#include <cmath>
#include <sketchls/sketchls.hpp>

int main() {
  // Each column of a sketch has norm 1.
  const Eigen::VectorXd x = Eigen::VectorXd::Unit(100, 7);
  return std::abs(sketchls::SparseSign<double>(20, 100).apply(x).norm() - 1) < 1e-15 ? 0 : 1;
}
