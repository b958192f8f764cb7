#include <iostream>
#include <sketchls/sketchls.hpp>

int main() {
  const int n = 1'000'000;  // noisy readings of V = R·I + offset, with R = 47 Ω
  Eigen::MatrixXd A = Eigen::MatrixXd::Ones(n, 2);
  A.col(0).setLinSpaced(0.0, 0.1);
  const Eigen::VectorXd volts = 47 * A.col(0) + 0.01 * Eigen::VectorXd::Random(n);
  const auto fit = sketchls::lstsq(A, volts);
  std::cout << "R = " << fit.x[0] << " ohms\n" << fit << '\n';
  return fit.ok() ? 0 : 1;
}
