// A user's program whose solver is compiled elsewhere. It fails on a wrong answer.
#include <sketchls/lstsq.hpp>

int main() {
  const Eigen::MatrixXd A{{1, 0}, {1, 1}, {1, 2}};
  const Eigen::VectorXd b{{1, 2, 6}};
  const auto fit = sketchls::lstsq(A, b);
  return fit.ok() && (fit.x - Eigen::Vector2d(0.5, 2.5)).norm() < 1e-14 ? 0 : 1;
}
