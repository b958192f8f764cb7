// The one loop behind every solver: factorize A as cheaply as may work, refine x, and go on to the
// next candidate unless the result is accepted. docs/architecture.md walks through it.
#pragma once

#include <memory>
#include <sketchls/core/compiled.hpp>
#include <sketchls/core/memory.hpp>
#include <sketchls/solve/driver/plan.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A has no rows or no columns, so x = 0 is exact.
template <Number T>
SKETCHLS_DETAIL_COLD FactoredSolution<T> solve_empty(const Problem<T>& problem) {
  Solution<Matrix<T>> fit = no_solution(problem, Status::success);
  fit.method = Method::direct;
  fit.seed = problem.options.seed;
  fit.checked = fit.least_norm = true;
  fit.backward_error = fit.epsilon = 0;
  fit.residual_norm = problem.rhs_norm();
  fit.condition = 1;
  return {std::move(fit),
          std::make_shared<DenseFactorization<T>>(direct_route, TriangularFactor<T>(), 0, 0)};
}

template <Number T>
FactoredSolution<T> try_candidates(const Problem<T>& problem, const Strategy<T>& strategy) {
  FactoredSolution<T> result;
  for (std::shared_ptr<Candidates<T>>& candidates : plan(problem, strategy)) {
    if (!candidates) break;
    problem.monitor.restart_iterations();  // each family starts from an x of its own
    FactoredSolution<T> kept;
    while (candidates->factorize_next(result)) {
      result.solution = candidates->refine_with(*result.factorization);
      if (problem.monitor.cancelled() || candidates->accepts(result.solution)) return result;
      if (candidates->is_worth_keeping(result.solution)) kept = result;
    }
    if (kept.factorization) return kept;
    candidates.reset();  // the next family may need its memory
  }
  return result;
}

/// If no candidate is accepted or worth keeping, the result is that of the last one tried.
template <Number T>
FactoredSolution<T> solve(const Problem<T>& problem, const Strategy<T>& strategy) {
  if (problem.shape.rows == 0 || problem.shape.cols == 0) return solve_empty(problem);
  return naming_lack_of_memory([&] { return try_candidates(problem, strategy); });
}
SKETCHLS_DETAIL_ENTRY_POINT(solve);

/// Poses min ‖AX − B‖² + λ‖X‖² and solves it, from a guess at X if there is one.
template <Number T>
FactoredSolution<T> pose_and_solve(std::string_view caller, const Operator<T>& A,
                                   const Blocks<T>& B, const Options& options,
                                   const Strategy<T>& strategy, const Blocks<T>* guess = nullptr) {
  Monitor monitor(options);
  Problem<T> problem(caller, A, B, options, monitor);
  if (guess != nullptr) {
    if (guess->rows() != problem.shape.cols || guess->cols() != B.cols()) {
      fail(caller, "x0 is ", guess->rows(), times_sign, guess->cols(), " but x is ",
           problem.shape.cols, times_sign, B.cols());
    }
    require_finite(caller, "x0", *guess);
    problem.guess = guess;
  }
  return solve(problem, strategy);
}
SKETCHLS_DETAIL_ENTRY_POINT(pose_and_solve);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
