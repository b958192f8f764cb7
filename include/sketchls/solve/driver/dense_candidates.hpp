// Solving with a dense factor: try a route, refine, and hand over to a safer route if that fails.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <sketchls/solve/driver/planner.hpp>
#include <sketchls/solve/refine/dense_refinement.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
struct Outcome {
  Solution<Matrix<T>> solution;
  Attempt<T> attempt = {};
  /// Set if the attempt's factor is that of Aᴴ.
  std::shared_ptr<const Operator<T>> adjoint = {};
};

/// A has no rows or no columns, so x = 0 is exact.
template <Number T>
Solution<Matrix<T>> solve_empty(const Problem<T>& problem) {
  Solution<Matrix<T>> fit;
  fit.x = zeros<Matrix<T>>(problem.shape.cols, problem.B.cols());
  fit.status = Status::success;
  fit.method = Method::direct;
  fit.seed = problem.options.seed;
  fit.checked = fit.least_norm = true;
  fit.backward_error = fit.epsilon = 0;
  fit.residual_norm = problem.rhs_norm();
  fit.condition = 1;
  return fit;
}

/// Whether heavy rows could have cost this attempt its rank or some digits of x. A method that is
/// stable in norm loses no more than the condition number, and a loss below heavy_ratio is
/// accepted.
template <Number T>
bool heavy_rows_could_matter(const Problem<T>& problem, const Attempt<T>& attempt) {
  if (attempt.status != Status::success) return attempt.status == Status::lost_rank;
  const TriangularFactor<T>& factor = attempt.preconditioner.factor;
  if (factor.deficient()) return true;
  // Refining a wide problem repairs the loss for as long as it converges quickly.
  if (problem.is_adjoint_of_wide())
    return factor.triangle.orthogonality_loss(machine_epsilon<T>) > doubtful_orthogonality_loss;
  return problem.options.epsilon == 0 && factor.triangle.condition() > heavy_ratio(factor.cols());
}

/// A wide system is solved on Aᴴ, where the columns of A keep their units. If it is left with a
/// residual, a very short column may have been all that could remove it.
template <Number T>
bool short_columns_could_matter(const Problem<T>& problem, const Solution<Matrix<T>>& fit) {
  const double half_the_digits = std::sqrt(machine_epsilon<T>);
  if (!fit.ok() || problem.options.ridge > 0 || problem.shape.storage != Storage::dense ||
      problem.request.rule.scaling != Scaling::rows_and_columns ||
      fit.residual_norm <= half_the_digits * problem.rhs_norm())
    return false;
  const double bytes = factor_bytes<T>(problem.shape.rows, problem.shape.cols, problem.B.cols());
  if (bytes > static_cast<double>(problem.options.max_memory)) return false;
  const Vector<double> norms = problem.A.column_norms();
  const double least = half_the_digits * norms.maxCoeff();
  return std::any_of(norms.data(), norms.data() + norms.size(),
                     [&](double size) { return size > 0 && size < least; });
}

/// Householder QR that is accurate row by row, whatever the shape and the sizes of the rows.
template <Number T>
Outcome<T> solve_row_wise(const Problem<T>& problem) {
  const auto [n, d] = std::pair(problem.shape.rows, problem.shape.cols);
  require_room<T>(problem.caller, std::min<Index>(n, d), d, problem.B.cols(), problem.options);
  Attempt<T> attempt = follow(problem, {.method = Method::direct, .row_wise = true});
  return {complete(problem, attempt), std::move(attempt)};
}

/// Follows the planner's routes until one succeeds. Nothing if A turns out to have heavy rows.
template <Number T>
std::optional<Outcome<T>> try_routes(const Problem<T>& problem, const FactorUse& use) {
  Planner<T> planner(problem, use);
  bool rows_checked = false;
  for (Route route = planner.first();;) {
    Attempt<T> attempt = follow(problem, route);
    if (heavy_rows_could_matter(problem, attempt) && !std::exchange(rows_checked, true) &&
        has_heavy_rows(problem, attempt.preconditioner.factor.norms)) {
      return std::nullopt;
    }
    Solution<Matrix<T>> fit = complete(problem, attempt);
    const bool final =
        fit.ok() || problem.monitor.cancelled() || problem.monitor.iterations_left() < 1;
    const std::optional<Route> next = final ? std::nullopt : planner.after(route, fit.status);
    if (!next) return Outcome<T>{std::move(fit), std::move(attempt)};
    route = *next;
  }
}

template <Number T>
Outcome<T> solve(const Problem<T>& problem, const FactorUse& use = {}) {
  const Shape& shape = problem.shape;
  require_solvable<T>(problem.caller, shape.rows, shape.cols, problem.B.cols(), problem.options);
  if (shape.rows == 0 || shape.cols == 0) return {solve_empty(problem)};
  std::optional<Outcome<T>> outcome;
  // A square system may be taken either way, and as a wide one its rows' sizes do not matter.
  const bool as_wide =
      shape.rows < shape.cols ||
      (shape.rows == shape.cols && !use.exact && problem.request.rule.reference_norms.size() == 0 &&
       has_heavy_rows(problem, {}));
  if (!as_wide) {
    outcome = try_routes(problem, use);
  } else if (std::shared_ptr<const Operator<T>> adjoint = problem.A.adjoint()) {
    outcome = try_routes(Problem<T>(problem, *adjoint), use);
    if (outcome) outcome->adjoint = std::move(adjoint);
    const Status status = outcome ? outcome->solution.status : Status::not_solved;
    if (status == Status::stalled || status == Status::out_of_range ||
        (outcome && short_columns_could_matter(problem, outcome->solution)))
      outcome.reset();
  }
  // What is left has heavy rows, or is wide and either has no adjoint or could not be refined.
  return outcome ? std::move(*outcome) : solve_row_wise(problem);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
