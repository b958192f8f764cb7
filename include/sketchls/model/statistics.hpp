// From the solution of the centred problem to a LinearModel. Fits in memory and fits of a stream
// both end here.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/model/linear_model.hpp>
#include <sketchls/solve/reduced.hpp>
#include <string_view>
#include <utility>

namespace sketchls::detail {

/// What the statistics need to know of the data, besides the centred problem.
template <Number T>
struct Totals {
  Index rows_used = 0;
  double weight = 0;
  /// As in Moments.
  Vector<T> centres;
  Vector<double> norms;
  T y_centre = 0;
  double y_spread = 0;
  /// The largest square roots of the weights; none if all weights are 1.
  RowSizes weight_sizes = {};

  [[nodiscard]] bool has_heavy_weights() const {
    return weight_sizes.has_heavy_rows(rows_used, norms.size() + 1);
  }
};

inline void require_valid(std::string_view caller, const ModelOptions& options) {
  require_valid(caller, options.solver);
  if (options.solver.method == Method::iterative) {
    fail(caller, "Method::iterative makes no factor, which a model needs for its rank");
  }
  if (options.standard_errors && options.solver.ridge > 0) {
    fail(caller, "standard_errors cannot be combined with a ridge, whose estimates are biased");
  }
}

/// How the rank of a centred problem is judged. Data are rounded in proportion to their size before
/// centring, so a column's independence is measured against that. For the same reason a row that
/// centring made small is not a light one: only weights can make rows heavy.
template <Number T>
FactorRequest centred_request(const Totals<T>& totals, const ModelOptions& options) {
  RankRule rule = rank_rule<T>(options.solver, totals.rows_used, totals.norms.size());
  if (options.solver.ridge > 0 || !options.intercept) return {rule, options.solver.ridge};
  if (totals.has_heavy_weights()) {
    const double light = totals.weight_sizes.light_norm(totals.rows_used, totals.norms.size() + 1);
    rule.reference_norms = light * totals.centres.cwiseAbs().template cast<double>();
  } else {
    rule.reference_norms = totals.norms;
    rule.scaling = std::min<Scaling>(rule.scaling, Scaling::columns);
  }
  return {rule};
}

/// The factor must be exact. The covariance of the coefficients is σ²·P·Pᴴ, for its P.
template <Number T>
void add_standard_errors(LinearModel<T>& model, const Factor<T>& factor, const Totals<T>& totals,
                         double tolerance) {
  const double sigma = model.residual_standard_deviation;
  const Matrix<T> P = factor.apply(Matrix<T>::Identity(factor.rank(), factor.rank()));
  model.standard_errors = sigma * column_norms(DenseBlocks<T>(tile_of(P).transposed()));
  for (const Index j : model.collinear) model.standard_errors[j] = LinearModel<T>::undefined;
  model.t_values = model.coefficients;
  for (Index j = 0; j < factor.cols(); ++j) {
    model.t_values[j] /= static_cast<RealOf<T>>(model.standard_errors[j]);
  }
  if (!model.has_intercept) return;
  // The mean of y is independent of the coefficients, since the columns are centred.
  const Vector<T> centres = totals.centres.conjugate();
  const double error = joint_norm(column_norm(factor.apply_adjoint(tile_of(centres)), 0),
                                  1 / std::sqrt(totals.weight));
  // The data determine the intercept only if no null vector changes it.
  const Index nullity = factor.dependence.nullity();
  const Matrix<T> null = factor.dependence.null_vectors(probe<T>(nullity));
  if (static_cast<double>(std::abs(dot(centres.data(), null.data(), null.rows()))) >
      tolerance * error)
    return;
  model.intercept_standard_error = sigma * error;
  model.intercept_t_value = model.intercept / static_cast<RealOf<T>>(sigma * error);
}

template <Number T>
LinearModel<T> model_of(const Solution<Matrix<T>>& fit, const Factor<T>& factor,
                        const Totals<T>& totals, const ModelOptions& options) {
  LinearModel<T> model;
  model.status = fit.status;
  model.method = fit.method;
  model.passes = fit.passes;
  model.coefficients = fit.x;
  model.has_intercept = options.intercept;
  model.intercept = totals.y_centre;
  for (Index j = 0; j < fit.x.rows(); ++j) model.intercept -= totals.centres[j] * fit.x(j, 0);
  if (model.ok() && !is_finite(model.intercept)) model.status = Status::out_of_range;
  model.rank = std::min<Index>(fit.rank + (options.intercept ? 1 : 0), totals.rows_used);
  model.rows_used = totals.rows_used;
  model.least_norm = fit.least_norm;
  if (!model.ok()) return model;

  model.residual_norm = fit.residual_norm;
  if (totals.y_spread > 0) {
    model.r_squared = 1 - abs_squared(fit.residual_norm / totals.y_spread);
  }
  const double count =
      options.frequency_weights ? totals.weight : static_cast<double>(totals.rows_used);
  model.degrees_of_freedom = std::max<double>(count - static_cast<double>(model.rank), 0);
  if (model.degrees_of_freedom > 0) {
    model.residual_standard_deviation = fit.residual_norm / std::sqrt(model.degrees_of_freedom);
  }
  if (options.solver.ridge == 0) model.collinear = factor.space.collinear();
  if (options.standard_errors) {
    add_standard_errors(model, factor, totals, centred_request(totals, options).rule.tolerance);
  }
  return model;
}

}  // namespace sketchls::detail
