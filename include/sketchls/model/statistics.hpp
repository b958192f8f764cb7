// From the solution of the centred problem to a LinearModel. Fits in memory and fits of a stream
// both end here.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/model/column_basis.hpp>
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
};

inline void require_valid(std::string_view caller, const ModelOptions& options) {
  require_valid(caller, options.solver);
  if (options.standard_errors && options.solver.ridge > 0) {
    fail(caller, "standard_errors cannot be combined with a ridge, whose estimates are biased");
  }
}

template <Number T>
void add_standard_errors(LinearModel<T>& model, const ColumnBasis<T>& basis,
                         const Totals<T>& totals) {
  const double noise = model.residual_standard_deviation;
  model.standard_errors = noise * basis.unit_errors();
  for (const Index j : model.collinear) model.standard_errors[j] = LinearModel<T>::undefined;
  model.t_values = model.coefficients;
  for (Index j = 0; j < basis.cols(); ++j) {
    model.t_values[j] /= static_cast<RealOf<T>>(model.standard_errors[j]);
  }
  if (!model.has_intercept) return;
  // The mean of y is independent of the coefficients, since the columns are centred.
  if (const auto error = basis.unit_error_of(totals.centres, 1 / std::sqrt(totals.weight))) {
    model.intercept_standard_error = noise * *error;
    model.intercept_t_value = model.intercept / static_cast<RealOf<T>>(noise * *error);
  }
}

/// Without a basis, there are no standard errors and no collinear columns.
template <Number T>
LinearModel<T> model_of(const Solution<Matrix<T>>& fit, const std::optional<ColumnBasis<T>>& basis,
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
  model.rank = fit.rank + (options.intercept ? 1 : 0);
  model.rows_used = totals.rows_used;
  if (!model.ok()) return model;

  model.residual_norm = fit.residual_norm;
  if (totals.y_spread > 0) {
    const double unexplained = fit.residual_norm / totals.y_spread;
    model.r_squared = (1 - unexplained) * (1 + unexplained);
  }
  const double count =
      options.frequency_weights ? totals.weight : static_cast<double>(totals.rows_used);
  model.degrees_of_freedom = std::max<double>(count - static_cast<double>(model.rank), 0);
  if (model.degrees_of_freedom > 0) {
    model.residual_standard_deviation = fit.residual_norm / std::sqrt(model.degrees_of_freedom);
  }
  if (basis) model.collinear = basis->collinear();
  if (basis && options.standard_errors) add_standard_errors(model, *basis, totals);
  return model;
}

/// The solution that lies in the span of the orthonormal columns of Z.
template <Number T>
Solution<Matrix<T>> solve_within(const Matrix<T>& Z, const TsqrFactor<T>& triangle,
                                 const Options& options) {
  const Tile<const T> rows = tile_of(triangle.rows);
  auto RZ = zeros<Matrix<T>>(rows.rows, Z.cols());
  parallel_add_product(tile_of(RZ), rows.middle_cols(0, Z.rows()), tile_of(Z));
  TsqrFactor<T> restricted(Z.cols(), 1);
  restricted.residual_norms = triangle.residual_norms;
  restricted.add_rows(DenseBlocks<T>(tile_of(RZ)), DenseBlocks<T>(rows.middle_cols(Z.rows(), 1)));
  Solution<Matrix<T>> fit = solve_reduced(restricted, options);
  const Matrix<T> y = std::exchange(fit.x, zeros<Matrix<T>>(Z.rows(), 1));
  add_product(tile_of(fit.x), tile_of(Z), tile_of(y));
  return fit;
}

/// From the QR triangle of the centred and weighted [X y]. Data are rounded in proportion to their
/// size before centring, so a column's independence is measured against that.
template <Number T>
LinearModel<T> model_of(const TsqrFactor<T>& triangle, const Totals<T>& totals,
                        const ModelOptions& options) {
  const Index d = totals.norms.size();
  std::optional<ColumnBasis<T>> basis;
  if (options.solver.ridge == 0 && all_finite(triangle.rows)) {
    basis = ColumnBasis<T>::from_rows(triangle.rows, totals.norms,
                                      rank_tolerance<T>(options.solver, d));
  }
  const Solution<Matrix<T>> fit = basis && basis->rank() < d
                                      ? solve_within(basis->row_space(), triangle, options.solver)
                                      : solve_reduced(triangle, options.solver);
  return model_of(fit, basis, totals, options);
}

}  // namespace sketchls::detail
