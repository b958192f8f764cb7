// What the tests of nonlinear_lstsq share.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <sketchls/solve/nonlinear_lstsq.hpp>
#include <vector>

#include "model/reference.hpp"
#include "support/nonlinear_problems.hpp"

namespace support::nonlinear {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Fit = sketchls::NonlinearSolution<double>;

enum class Derivatives { dense, sparse, differences };
inline constexpr std::array every_derivative = {Derivatives::dense, Derivatives::sparse,
                                                Derivatives::differences};

/// The sparse Jacobian stores no zeros, so its pattern may change from step to step.
inline Fit fit_with(Derivatives derivatives, const NonlinearProblem& problem, const VectorXd& x0,
                    const sketchls::NonlinearOptions& options = {}) {
  if (derivatives == Derivatives::differences)
    return sketchls::nonlinear_lstsq(problem.residual, x0, options);
  if (derivatives == Derivatives::dense)
    return sketchls::nonlinear_lstsq(problem.residual, problem.jacobian, x0, options);
  const auto sparse = [&](const VectorXd& x) -> Eigen::SparseMatrix<double> {
    return problem.jacobian(x).sparseView();
  };
  return sketchls::nonlinear_lstsq(problem.residual, sparse, x0, options);
}

/// The largest relative error of an entry; infinite if the sizes differ or one is not a number.
inline double worst_error(const VectorXd& x, const VectorXd& wanted) {
  if (x.size() != wanted.size() || x.hasNaN()) return std::numeric_limits<double>::infinity();
  double worst = 0;
  for (Index j = 0; j < x.size(); ++j)
    worst = std::max(worst, std::abs(x[j] - wanted[j]) / std::abs(wanted[j]));
  return worst;
}

/// The Gauss–Newton step from x and the standard errors there, by the tests' own regression. The
/// Jacobian must have full rank.
inline Regression<double> linearized(const NonlinearProblem& problem, const VectorXd& x) {
  const VectorXd r = problem.residual(x);
  return regress<double>(problem.jacobian(x), -r, VectorXd::Ones(r.size()), false);
}

/// The minimum of a problem with small residuals, by Gauss–Newton from a point close to it.
inline VectorXd minimum_near(const NonlinearProblem& problem, VectorXd x) {
  for (int step = 0; step < 12; ++step) x += linearized(problem, x).estimates;
  return x;
}

inline NonlinearProblem rosenbrock() {
  NonlinearProblem problem = differentiated(
      "Rosenbrock", [](auto x) { return std::vector{10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]}; });
  problem.starts = {to_eigen({-1.2, 1})};
  problem.solution = to_eigen({1, 1});
  return problem;
}

inline constexpr int decay_points = 40;

/// The misfits of height·exp(−rate·t) + offset to 3·exp(−0.8t) + 0.5 with noise. Every ninth point
/// is raised by `outlier`.
template <class T>
std::vector<T> decay_misfits(T height, T rate, T offset, double outlier = 0) {
  std::vector<T> r(decay_points);
  for (int i = 0; i < decay_points; ++i) {
    const double t = i / 8.0;
    const double y =
        3 * std::exp(-0.8 * t) + 0.5 + 0.05 * std::sin(i * i) + (i % 9 == 4 ? outlier : 0);
    r[i] = height * std::exp(-t * rate) + offset - y;
  }
  return r;
}

/// Its solution is known only without outliers.
inline NonlinearProblem decay(double outlier = 0) {
  NonlinearProblem problem = differentiated(
      "decay", [outlier](auto x) { return decay_misfits(x[0], x[1], x[2], outlier); });
  problem.starts = {to_eigen({1, 1, 0})};
  if (outlier == 0) {
    static const VectorXd solution = minimum_near(problem, to_eigen({3, 0.8, 0.5}));
    problem.solution = solution;
    problem.standard_deviations = linearized(problem, solution).standard_errors;
  }
  return problem;
}

}  // namespace support::nonlinear
