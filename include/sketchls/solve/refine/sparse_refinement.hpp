// Refining a solution with no dense factor: preconditioned CGLS (Hestenes and Stiefel, 1952) within
// iterative refinement.
#pragma once

#include <cmath>
#include <sketchls/factor/sparse/restricted.hpp>
#include <sketchls/factor/sparse/sparse_factorization.hpp>
#include <sketchls/solve/refine/iteration.hpp>
#include <sketchls/solve/refine/report.hpp>
#include <sketchls/solve/refine/residual_rule.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Keeps the known null vectors out of x, from now on.
template <Number T>
SKETCHLS_DETAIL_COLD void stay_in_row_space(TallIterate<T>& iterate,
                                            const NullSpace<T>& null_space) {
  iterate.null_space = &null_space;
  for (Index c = 0; c < iterate.X.cols(); ++c) null_space.project(&iterate.X(0, c));
}

template <Number T>
bool is_nonsingular(const SparseFactorization<T>& M) {
  return M.knows_row_space && M.columns.null_space.dimension() == 0;
}

/// Whether a problem with a ridge has one x that rounding cannot move far.
///
/// Along a null vector that only the ridge holds, rounding errors reach x times the squared norm of
/// its columns over λ. So the columns whose norm, times `share`, is above √λ must have no
/// dependence but the known ones. A probe on those columns alone, without the ridge, tells.
template <Number T>
SKETCHLS_DETAIL_COLD bool ridge_determines_x(const Problem<T>& ridged,
                                             const SparseFactorization<T>& M, double share,
                                             const StepBudget& budget) {
  Columns<T> longest = M.columns;
  longest.leave_out([&](double size) { return share * size <= std::sqrt(ridged.options.ridge); });
  if (largest_of(longest.norms) == 0) return true;

  const Index n = ridged.shape.rows;
  const ZeroBlocks<T> none(n, 0);
  const Options no_ridge;
  const Problem<T> plain(ridged.caller, ridged.A, none, no_ridge, ridged.monitor);
  const Problem<T> probed = plain.restated(plain.A, RightHandSides<T>::zero(n, 1));
  TallIterate<T> iterate(probed, longest.norms, Matrix<T>(longest.norms.size(), 1));
  RankProbe<T>::start(iterate);
  stay_in_row_space(iterate, longest.null_space);
  RankProbe<T> rank_probe(iterate, longest);
  ResidualRule<T> rule(iterate, longest, &rank_probe);
  rule.set_step_budget(budget);
  const Index spent_on_x = ridged.monitor.restart_iterations();
  refine(iterate, RestrictedPreconditioner<T>(M, longest.norms), rule);
  ridged.monitor.restart_iterations(spent_on_x);
  return rank_probe.has_died_out();
}

/// The solution that a run in the tall form has reached.
template <Number T>
SKETCHLS_DETAIL_COLD Solution<Matrix<T>> tall_solution(TallIterate<T>& iterate,
                                                       const SparseFactorization<T>& M,
                                                       Status status) {
  // With a ridge only one x is right, so one that may be off along a null vector is a failure.
  if (status == Status::success && iterate.problem.options.ridge > 0 && !M.knows_row_space)
    status = Status::ill_conditioned;
  Solution<Matrix<T>> fit = solution_of(iterate, status, M.columns.norms);
  fit.least_norm = fit.ok() && M.knows_row_space;
  return fit;
}

template <Number T>
SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_tall(const Problem<T>& problem,
                                                     const SparseFactorization<T>& M) {
  const Problem<T> faster = problem.restated(M.matrix ? *M.matrix : problem.A, problem.B);
  TallIterate<T> iterate(faster, ridged_norms(M.columns.norms, problem.options.ridge),
                         problem.start());
  stay_in_row_space(iterate, M.columns.null_space);
  ResidualRule<T> rule(iterate, M.columns);
  if (is_nonsingular(M)) rule.rule_out_floor();
  return tall_solution(iterate, M, refine(iterate, M, rule));
}

/// `adjoint` and the factorization belong to Aᴴ.
template <Number T>
SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_wide(const Problem<T>& adjoint,
                                                     const SparseFactorization<T>& M) {
  const bool has_ridge = adjoint.options.ridge > 0;
  WideIterate<T> iterate(adjoint, M.columns.norms, M);
  ResidualRule<T> rule(iterate, M.columns);
  if (is_nonsingular(M)) rule.rule_out_floor();
  // At an unknown rank the equations may have no solution, which shows as a hopeless rate.
  if (!M.knows_row_space && !has_ridge)
    rule.set_step_budget(
        {static_cast<double>(adjoint.options.max_iterations), steps_to_judge_a_factor});
  const Status status = refine(iterate, M, rule);

  // At any rank, x = Aᴴy has the least norm, unless y grew so long that its rounding errors show.
  // Those may cost about two digits, and with a ridge half of them, as in the tall form.
  constexpr double two_digits = 256;
  const double half_the_digits = 1 / std::sqrt(machine_epsilon<T>);
  const double most_growth = has_ridge ? half_the_digits : two_digits;
  const bool in_row_space = M.knows_row_space || iterate.growth() <= most_growth;
  Solution<Matrix<T>> fit = solution_of(iterate, status);
  // Equations with no solution make y grow until its rounding errors excuse any residual.
  if (fit.ok() && !in_row_space && iterate.growth() > half_the_digits)
    fit.status = Status::ill_conditioned;
  fit.least_norm = fit.ok() && in_row_space;
  return fit;
}

/// The factorization must have succeeded, and what can be known of its rank must be settled.
template <Number T>
Solution<Matrix<T>> refine_sparse(const Problem<T>& problem, const SparseFactorization<T>& M) {
  return M.form == Form::wide ? refine_wide(Problem<T>(problem, *M.matrix), M)
                              : refine_tall(problem, M);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
