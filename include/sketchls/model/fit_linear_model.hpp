// Linear regression: an intercept or fixed effects, row weights and a ridge on top of the
// least-squares solver.
#pragma once

#include <concepts>
#include <sketchls/model/centring/fit_centred.hpp>
#include <sketchls/model/effects/fit_absorbed.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

template <Number T>
LinearModel<T> fit_weighted(const Predictors<T>& X, const Blocks<T>& y, RowWeights<T> weights,
                            const ModelOptions& options) {
  require_regression(model_caller, X, y, weights, options);
  return options.absorb.empty() ? fit_unabsorbed<T>(X, y, weights, options, {})
                                : fit_absorbed(X, y, std::move(weights), options);
}
SKETCHLS_DETAIL_ENTRY_POINT(fit_weighted);

}  // namespace detail

/// Minimises Σ wᵢ·|yᵢ − intercept − Xᵢ·β|² + ridge·‖β‖². X may be anything that lstsq takes, and is
/// never filled in. A sparse X is copied only for an iteration, and a dense one only if it is wide
/// and has no ridge. A row of weight 0 counts for nothing.
///
/// Beyond the cost of lstsq:
///   - The means take one pass.
///   - Standard errors or collinear columns take at most one Gram matrix, and the errors keep about
///     ten digits. If the independent columns have a condition number above about 1,000, or the
///     rank is in doubt, they take a QR of 2nd² operations, and `method` is then direct.
///   - Robust errors take a pass and a Gram matrix. hc2 and hc3 add 2nd² operations.
///   - Absorbed effects keep up to eight columns of X in memory, and d + 1 numbers for each level.
///
/// Throws std::invalid_argument if the sizes differ, an entry is not finite, a weight is negative,
/// no row has any weight, there is only one cluster, or the options are out of range or cannot be
/// combined. Standard errors need a dense factor that fits `max_memory`, and robust errors,
/// clusters and effects need an X that is not matrix-free.
template <OperatorLike MatX, MatrixLike VecY, DenseLike Weights>
  requires HasScalar<VecY, typename MatX::Scalar> &&
           HasScalar<Weights, detail::RealOf<typename MatX::Scalar>>
[[nodiscard]] LinearModel<typename MatX::Scalar> fit_linear_model(
    const MatX& X, const VecY& y, const Weights& weights, const ModelOptions& options = {}) {
  using T = typename MatX::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  detail::RowWeights<T> roots(detail::model_caller, detail::hold(weights).view.tile());
  return detail::with_predictors(
      detail::model_caller, X, options.solver, [&](const detail::Predictors<T>& predictors) {
        return detail::fit_weighted<T>(predictors, detail::hold(y).view, std::move(roots), options);
      });
}

/// The same with every weight 1.
template <OperatorLike MatX, MatrixLike VecY>
  requires HasScalar<VecY, typename MatX::Scalar>
[[nodiscard]] LinearModel<typename MatX::Scalar> fit_linear_model(
    const MatX& X, const VecY& y, const ModelOptions& options = {}) {
  using T = typename MatX::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  return detail::with_predictors(
      detail::model_caller, X, options.solver, [&](const detail::Predictors<T>& predictors) {
        return detail::fit_weighted<T>(predictors, detail::hold(y).view,
                                       detail::RowWeights<T>(predictors.rows), options);
      });
}

}  // namespace sketchls::inline SKETCHLS_ABI
