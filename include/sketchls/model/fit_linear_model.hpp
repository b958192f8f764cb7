// Linear regression: an intercept, row weights and a ridge on top of the least-squares solver.
#pragma once

#include <concepts>
#include <sketchls/model/centred_operator.hpp>
#include <sketchls/model/linear_model.hpp>
#include <sketchls/model/moments.hpp>
#include <sketchls/model/statistics.hpp>
#include <sketchls/solve/exact_factor.hpp>
#include <string_view>

namespace sketchls {

namespace detail {

inline constexpr std::string_view model_caller = "fit_linear_model";

template <Number T>
LinearModel<T> fit_centred(const Operator<T>& A, const Blocks<T>& b, const Totals<T>& totals,
                           ModelOptions options) {
  Options& solver = options.solver;
  if (options.standard_errors) solver.epsilon = 0;
  Monitor monitor(solver);
  monitor.count_pass();  // for the means
  Problem<T> problem(model_caller, A, b, solver, monitor);
  problem.request = centred_request(totals, options);
  // Only the factor of X itself, and not of its adjoint, tells which columns are collinear.
  const bool wide = solver.ridge == 0 && problem.shape.rows < problem.shape.cols;
  Outcome<T> outcome =
      wide ? solve_row_wise(problem) : solve(problem, {.exact = options.standard_errors});
  const auto needs_exact_factor = [&] {
    const bool sketched = outcome.attempt.route.method == Method::sketch && solver.ridge == 0;
    return options.standard_errors ||
           (sketched && outcome.attempt.preconditioner.factor.deficient());
  };
  if (outcome.solution.ok() && !is_exact(outcome.attempt) && needs_exact_factor()) {
    solver.method =
        outcome.attempt.route.method == Method::gram ? Method::direct : Method::automatic;
    outcome = solve_exactly(problem);
  }
  return model_of(outcome.solution, outcome.attempt.preconditioner.factor, totals, options);
}

/// Centring leaves the heavy rows dependent on each other, and their rounding errors would then
/// outweigh the light rows. The Householder reflection that takes √w to the heaviest row gives an
/// equivalent problem without that row. It amounts to centring on a point nearer to it.
template <Number T>
void shift_towards_row(Vector<T>& centres, const Blocks<T>& X, Index row,
                       const RowWeights<T>& weights) {
  const RealOf<T> root = std::real(weights.roots[row]);
  const RealOf<T> share = root / (static_cast<RealOf<T>>(std::sqrt(weights.total)) + root);
  Buffer<T> scratch;
  const Tile<const T> heaviest = X.row_block(row, 1, scratch);
  for (Index j = 0; j < X.cols(); ++j) centres[j] += share * (heaviest(0, j) - centres[j]);
}

template <Number T, std::derived_from<Blocks<T>> View>
LinearModel<T> fit_weighted(const View& X, const Blocks<T>& y, RowWeights<T> weights,
                            const ModelOptions& options) {
  require_valid(model_caller, options);
  require_matching(model_caller, X, y, weights);
  if (weights.positive == 0) {
    fail(model_caller, X.rows() == 0 ? "X has no rows" : "every weight is zero");
  }
  require_solvable<T>(model_caller, X.rows(), X.cols(), 1, options.solver);
  Moments<T> y_moments = moments_of(model_caller, "y", y, weights, options.intercept);
  Moments<T> moments = moments_of(model_caller, "X", X, weights, options.intercept);
  Totals<T> totals{weights.positive, weights.total, moments.centres, moments.norms,
                   y_moments.centres[0]};
  if (!weights.all_ones) totals.weight_sizes = weights.sizes(X.cols() + 1);
  if (options.intercept && totals.has_heavy_weights()) {
    const Index heaviest = totals.weight_sizes.largest.front().index;
    shift_towards_row(moments.centres, X, heaviest, weights);
    shift_towards_row(y_moments.centres, y, heaviest, weights);
    weights.roots[heaviest] = 0;
  }
  const CentredBlocks<T> b(y, weights, y_moments.centres);
  totals.y_spread = column_norms(b)[0];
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
  return detail::fit_weighted<T>(detail::hold(X).view, detail::hold(y).view,
                                 {detail::model_caller, detail::hold(weights).view.tile()},
                                 options);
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
