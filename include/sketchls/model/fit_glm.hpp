// Generalised linear models: logistic, Poisson and gamma regression.
#pragma once

#include <concepts>
#include <sketchls/model/glm/fit_family.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

/// Minimises the weighted deviance plus ridge·‖β‖², for link(mean of y) = offset + intercept + X·β.
/// X may be anything that fit_linear_model takes, and is real. A row of weight 0 counts for
/// nothing. It costs a few linear fits, or about a dozen with absorbed effects.
///
/// If the likelihood has no maximum, the status is Status::separated, and the model names the
/// columns and the rows. Rows that the absorbed effects alone would fit exactly are left out.
///
/// Throws std::invalid_argument as fit_linear_model does, if an entry of y lies outside the
/// family's range, or if the offset has the wrong size or is not finite.
template <OperatorLike MatX, MatrixLike VecY, DenseLike Weights>
  requires std::floating_point<typename MatX::Scalar> && HasScalar<VecY, typename MatX::Scalar> &&
           HasScalar<Weights, typename MatX::Scalar>
[[nodiscard]] GlmModel<typename MatX::Scalar> fit_glm(const MatX& X, const VecY& y,
                                                      const Weights& weights, Family family,
                                                      const GlmOptions& options = {}) {
  using T = typename MatX::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  detail::RowWeights<T> roots(detail::glm_caller, detail::hold(weights).view.tile());
  return detail::with_predictors(detail::glm_caller, X, options.solver,
                                 [&](const detail::Predictors<T>& predictors) {
                                   return detail::fit_family<T>(predictors, detail::hold(y).view,
                                                                std::move(roots), family, options);
                                 });
}

/// The same with every weight 1.
template <OperatorLike MatX, MatrixLike VecY>
  requires std::floating_point<typename MatX::Scalar> && HasScalar<VecY, typename MatX::Scalar>
[[nodiscard]] GlmModel<typename MatX::Scalar> fit_glm(const MatX& X, const VecY& y, Family family,
                                                      const GlmOptions& options = {}) {
  using T = typename MatX::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  return detail::with_predictors(
      detail::glm_caller, X, options.solver, [&](const detail::Predictors<T>& predictors) {
        return detail::fit_family<T>(predictors, detail::hold(y).view,
                                     detail::RowWeights<T>(predictors.rows), family, options);
      });
}

}  // namespace sketchls::inline SKETCHLS_ABI
