// The standard errors of a nonlinear fit: those of the linear model at the solution.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/factor/inverse.hpp>
#include <sketchls/solve/nonlinear/linearization.hpp>
#include <sketchls/solve/nonlinear/nonlinear_solution.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The s in the covariance s²·(JᴴJ)⁺ (Huber, 1981, section 7.6). For the squared loss it is the
/// residual standard deviation.
template <std::floating_point T>
double error_scale(const Vector<T>& residuals, const LossFunction& loss, Index rank) {
  const auto n = static_cast<double>(residuals.size());
  const auto p = static_cast<double>(rank);
  Vector<double> influences(residuals.size());
  double mean = 0;
  double mean_square = 0;
  for (Index i = 0; i < residuals.size(); ++i) {
    influences[i] = residuals[i] * loss.weight(residuals[i]);
    mean += loss.curvature(residuals[i]);
    mean_square += abs_squared(loss.curvature(residuals[i]));
  }
  if (n <= p || mean <= 0) return undefined;
  const double correction = 1 + p / n * (n * mean_square / (mean * mean) - 1);
  return correction * norm(influences.data(), influences.size()) / std::sqrt(n - p) * n / mean;
}

/// Sets the rank and the statistics of `fit`, whose x is that of the point. The status is that of
/// the factorization.
template <std::floating_point T>
Status add_uncertainty(NonlinearSolution<T>& fit, const Input<T>& jacobian, const Point<T>& at,
                       const Box<T>& box, const LossFunction& loss,
                       const Factorization<T>* precedent, Options options) {
  const Index d = at.x.size();
  const Linearization<T> model(jacobian, at, {}, 1);
  ScaledModel<T> scaled(model);
  Vector<double> scales = scaled.norms;
  for (Index j = 0; j < d; ++j) {
    if (at.x[j] == box.lower[j] || at.x[j] == box.upper[j]) scales[j] = 0;
  }
  scaled.scale(scales);
  options.find_rank = true;
  const Strategy<T> strategy{.need = Need::inverse,
                             .preconditioners = jacobian.preconditioners,
                             .precedent = precedent,
                             .most_inverse_error = readable_error<T>()};
  Monitor monitor(options);
  const Problem<T> problem = scaled.problem(options, monitor);
  const auto [summary, factorization] =
      solve(problem.restated(problem.A, RightHandSides<T>::none(problem.shape.rows)), strategy);
  if (!summary.ok()) return summary.status;
  const auto dependent = factorization->dependent_columns();
  if (!dependent) return Status::ill_conditioned;
  fit.rank = summary.rank;
  fit.undetermined = *dependent;
  fit.degrees_of_freedom = static_cast<double>(at.residuals.size() - fit.rank);
  if (fit.degrees_of_freedom > 0)
    fit.residual_standard_deviation = fit.residual_norm / std::sqrt(fit.degrees_of_freedom);

  Vector<double> units = error_scale(at.residuals, loss, fit.rank) * inverses(scales);
  if (at.residuals.size() == 0) fit.undetermined = all_indices(d);
  for (const Index j : fit.undetermined) units[j] = undefined;
  fit.standard_errors = units;
  constexpr Index most_sparse_cols = 1024;
  const bool wants_covariance = !model.is_sparse() || d <= most_sparse_cols;
  if (wants_covariance) fit.covariance.setConstant(d, d, static_cast<T>(undefined));
  if (std::ssize(fit.undetermined) == d) return Status::success;
  const Vector<T> variances = inverse_diagonal<T>(*factorization, scaled.A(), 0);
  for (Index j = 0; j < d; ++j) fit.standard_errors[j] *= std::sqrt(variances[j]);
  if (!wants_covariance) return Status::success;
  const Matrix<T> inverse = inverse_block<T>(*factorization, scaled.A(), 0, all_indices(d));
  for (Index j = 0; j < d; ++j) {
    for (Index i = 0; i < d; ++i)
      fit.covariance(i, j) = static_cast<T>(units[i] * units[j] * inverse(i, j));
  }
  return Status::success;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
