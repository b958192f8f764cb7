// Linear regression: an intercept, row weights and a ridge on top of the least-squares solver.
#pragma once

#include <concepts>
#include <optional>
#include <sketchls/model/centred_operator.hpp>
#include <sketchls/model/exact_basis.hpp>
#include <sketchls/model/linear_model.hpp>
#include <sketchls/model/moments.hpp>
#include <sketchls/model/statistics.hpp>
#include <sketchls/solve/solver.hpp>
#include <string_view>

namespace sketchls {

namespace detail {

inline constexpr std::string_view model_caller = "fit_linear_model";

template <Number T>
LinearModel<T> fit_centred(const Operator<T>& A, const Blocks<T>& b, const Totals<T>& totals,
                           ModelOptions options) {
  if (options.standard_errors) options.solver.epsilon = 0;
  const Options& solver = options.solver;
  Outcome<T> outcome = solve<T>(model_caller, A, b, solver);
  Solution<Matrix<T>>& fit = outcome.solution;
  ++fit.passes;  // for the means
  const Index d = A.shape().cols;
  const double tolerance = rank_tolerance<T>(solver, d);
  const bool clear = rank_is_clear(outcome, totals.norms, tolerance);
  std::optional<ColumnBasis<T>> basis;
  if (!fit.ok() || solver.ridge > 0 || (clear && fit.rank == d && !options.standard_errors)) {
    return model_of(fit, basis, totals, options);
  }

  Method method = Method::gram;
  Watch watch([&](double fraction) {
    return !solver.progress || solver.progress({method, false, fraction, fit.passes});
  });
  if (clear) basis = cheap_basis(A, outcome, tolerance, &watch, fit.passes);
  if (!basis && !watch.stopped()) {
    method = Method::direct;
    const TsqrFactor<T> triangle = A.reduce(b, &watch);
    ++fit.passes;
    if (!watch.stopped()) {
      LinearModel<T> model = model_of(triangle, totals, options);
      model.passes = fit.passes;
      return model;
    }
  }
  if (watch.stopped()) fit.status = Status::cancelled;
  return model_of(fit, basis, totals, options);
}

template <Number T, std::derived_from<Blocks<T>> View>
LinearModel<T> fit_weighted(const View& X, const Blocks<T>& y, const RowWeights<T>& weights,
                            const ModelOptions& options) {
  require_valid(model_caller, options);
  if (y.cols() != 1) fail(model_caller, "y must have one column, but has ", y.cols());
  if (y.rows() != X.rows()) fail(model_caller, "X has ", X.rows(), " rows but y has ", y.rows());
  if (weights.roots.size() != X.rows()) {
    fail(model_caller, "X has ", X.rows(), " rows but there are ", weights.roots.size(),
         " weights");
  }
  if (weights.positive == 0) {
    fail(model_caller, X.rows() == 0 ? "X has no rows" : "every weight is zero");
  }
  require_solvable<T>(model_caller, {X.rows(), X.cols()}, 1, options.solver);
  const Moments<T> y_moments = moments_of(model_caller, "y", y, weights, options.intercept);
  const Moments<T> moments = moments_of(model_caller, "X", X, weights, options.intercept);
  const CentredBlocks<T> b(y, weights, y_moments.centres);
  const Totals<T> totals{weights.positive, weights.total,        moments.centres,
                         moments.norms,    y_moments.centres[0], column_norms(b)[0]};
  return fit_centred<T>(centred_operator(X, weights, moments), b, totals, options);
}

}  // namespace detail

/// Minimises Σ wᵢ·|yᵢ − intercept − Xᵢ·β|² + ridge·‖β‖². X may be dense or sparse; it is read a few
/// times, and neither copied nor filled in. A row of weight 0 counts for nothing.
/// Throws std::invalid_argument if the sizes differ, an entry is not finite, a weight is negative,
/// no row has any weight, or an option is out of range.
template <MatrixLike MatX, MatrixLike VecY, DenseLike Weights>
  requires HasScalar<VecY, typename MatX::Scalar> &&
           HasScalar<Weights, detail::RealOf<typename MatX::Scalar>>
[[nodiscard]] LinearModel<typename MatX::Scalar> fit_linear_model(
    const MatX& X, const VecY& y, const Weights& weights, const ModelOptions& options = {}) {
  using T = typename MatX::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  if (weights.cols() != 1) {
    detail::fail(detail::model_caller, "weights must have one column, but has ", weights.cols());
  }
  const detail::RowWeights<T> roots(detail::model_caller, detail::hold(weights).view.tile());
  return detail::fit_weighted<T>(detail::hold(X).view, detail::hold(y).view, roots, options);
}

/// The same with every weight 1.
template <MatrixLike MatX, MatrixLike VecY>
  requires HasScalar<VecY, typename MatX::Scalar>
[[nodiscard]] LinearModel<typename MatX::Scalar> fit_linear_model(
    const MatX& X, const VecY& y, const ModelOptions& options = {}) {
  using T = typename MatX::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  return detail::fit_weighted<T>(detail::hold(X).view, detail::hold(y).view,
                                 detail::RowWeights<T>(X.rows()), options);
}

}  // namespace sketchls
