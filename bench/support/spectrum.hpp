// The curve that nonlinear_bench fits. nonlinear_peers.py has the same model.
#pragma once

#include <Eigen/Core>
#include <cmath>

#include "support/inputs.hpp"

namespace bench {

/// Noisy readings of six overlapping Gaussian peaks on a sloping baseline. The 20 parameters are
/// the height, centre and width of each peak, and then the baseline's level and slope.
struct Spectrum {
  static constexpr Index peaks = 6;
  static constexpr Index parameters = 3 * peaks + 2;

  Eigen::VectorXd t;
  Eigen::VectorXd y;
  /// The heights and widths are 30 % off, the centres 0.3 widths, and the baseline is 0.
  Eigen::VectorXd start;

  explicit Spectrum(Index points)
      : t(Eigen::VectorXd::LinSpaced(points, 0, 1)),
        y(Eigen::VectorXd::Zero(points)),
        start(Eigen::VectorXd::Zero(parameters)) {
    constexpr double noise = 0.05;
    Eigen::VectorXd truth(parameters);
    for (Index k = 0; k < peaks; ++k) {
      const double height = 2 + std::sin(double(2 * k));
      const double centre = 0.15 + 0.14 * double(k);
      const double width = 0.045 + 0.01 * std::cos(double(3 * k));
      const double off = k % 2 == 0 ? 0.3 : -0.3;
      truth.segment<3>(3 * k) << height, centre, width;
      start.segment<3>(3 * k) << height * (1 + off), centre + off * width, width * (1 - off);
    }
    truth.tail<2>() << 0.5, 0.3;
    y = residual(truth) + noise * random_matrix(points, 1, 1);
  }

  [[nodiscard]] Eigen::VectorXd residual(const Eigen::VectorXd& x) const {
    Eigen::VectorXd r = x[3 * peaks] + x[3 * peaks + 1] * t.array() - y.array();
    for (Index j = 0; j < 3 * peaks; j += 3)
      r.array() += x[j] * (-0.5 * ((t.array() - x[j + 1]) / x[j + 2]).square()).exp();
    return r;
  }

  [[nodiscard]] Eigen::MatrixXd jacobian(const Eigen::VectorXd& x) const {
    Eigen::MatrixXd J(t.size(), parameters);
    for (Index j = 0; j < 3 * peaks; j += 3) {
      const auto z = (t.array() - x[j + 1]) / x[j + 2];
      J.col(j) = (-0.5 * z.square()).exp();
      J.col(j + 1) = x[j] / x[j + 2] * z * J.col(j).array();
      J.col(j + 2) = z * J.col(j + 1).array();
    }
    J.col(3 * peaks).setOnes();
    J.col(3 * peaks + 1) = t;
    return J;
  }
};

}  // namespace bench
