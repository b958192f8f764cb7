// From the solution of the centred problem to a LinearModel. Fits in memory and fits of a stream
// both end here.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/model/inference/inference.hpp>
#include <sketchls/model/model_table.hpp>
#include <sketchls/solve/driver/reduced.hpp>
#include <type_traits>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Sets both kinds of R², from the norm of y about the `fixed` terms that the simplest model has.
template <Number T>
void set_r_squared(LinearModel<T>& model, double residual_norm, double y_spread, double count,
                   Index fixed) {
  if (y_spread == 0) return;
  const double unexplained = abs_squared(residual_norm / y_spread);
  model.r_squared = 1 - unexplained;
  if (model.degrees_of_freedom > 0) {
    model.adjusted_r_squared =
        1 - unexplained * (count - static_cast<double>(fixed)) / model.degrees_of_freedom;
  }
}

/// Robust errors read the rows again, once the coefficients are known.
template <Number T>
using MeatMaker = std::type_identity_t<std::function<Meat<T>(const LinearModel<T>&)>>;

/// Those of X, if the factorization names them.
template <Number T>
std::optional<std::vector<Index>> collinear_columns(const Factorization<T>& factorization) {
  return factorization.form == Form::tall ? factorization.dependent_columns() : std::nullopt;
}

/// For standard errors, the factorization must be exact. Those of a sparse one are left to
/// SparseInference.
template <Number T>
LinearModel<T> model_of(const FactoredSolution<T>& result, const Totals<T>& totals,
                        const ModelOptions& options, const MeatMaker<T>& robust_meat = {}) {
  const Solution<Matrix<T>>& fit = result.solution;
  LinearModel<T> model;
  model.status = fit.status;
  model.method = fit.method;
  model.passes = fit.passes;
  model.coefficients = fit.x;
  model.has_intercept = options.intercept;
  model.intercept = totals.y_centre;
  for (Index j = 0; j < fit.x.rows(); ++j) model.intercept -= totals.centres[j] * fit.x(j, 0);
  if (model.ok() && !is_finite(model.intercept)) model.status = Status::out_of_range;
  const Index fixed = options.intercept ? 1 : totals.absorbed_rank;
  model.exact_rank = fit.rank != Summary::unknown_rank || !model.ok();
  const Index rank = fit.rank == Summary::unknown_rank ? fit.x.rows() : fit.rank;
  model.rank = std::min<Index>(rank + fixed, totals.rows_used);
  model.rows_used = totals.rows_used;
  model.least_norm = fit.least_norm;
  if (!model.ok()) return model;

  model.residual_norm = fit.residual_norm;
  const double count = totals.count(options);
  model.degrees_of_freedom = std::max<double>(count - static_cast<double>(model.rank), 0);
  if (model.degrees_of_freedom > 0) {
    model.residual_standard_deviation = fit.residual_norm / std::sqrt(model.degrees_of_freedom);
  }
  if (totals.purpose.has_unit_dispersion && !is_robust(options))
    model.residual_standard_deviation = 1;
  set_r_squared(model, fit.residual_norm, totals.y_spread, count, fixed);
  if (options.solver.ridge == 0)
    model.collinear = collinear_columns(*result.factorization).value_or(std::vector<Index>());
  if (options.standard_errors) {
    const bool corrected = options.covariance == Covariance::classical && is_robust(options);
    model.covariance_kind = corrected ? Covariance::hc1 : options.covariance;
    if (result.factorization->dense() == nullptr) return model;
    add_inference(model, result.factorization->dense()->factor, totals,
                  robust_meat ? robust_meat(model) : Meat<T>(),
                  centred_request(totals, options).rule.tolerance);
  }
  return model;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
