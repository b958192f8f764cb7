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
  null_space.project(tile_of(iterate.X));
}

template <Number T>
bool is_nonsingular(const SparseFactorization<T>& M) {
  return M.knows_row_space && M.columns.null_space.dimension() == 0;
}

/// The same matrix with no ridge and no right-hand sides. It keeps references into the problem.
template <Number T>
class WithoutRidge {
  ZeroBlocks<T> none_;
  Options options_;

 public:
  Problem<T> problem;

  SKETCHLS_DETAIL_COLD explicit WithoutRidge(const Problem<T>& given)
      : none_(given.shape.rows, 0),
        options_{.max_memory = given.options.max_memory},
        problem(given.caller, given.A, none_, options_, given.monitor) {
    problem.request.rule = given.request.rule;
  }
  WithoutRidge(const WithoutRidge&) = delete;
  WithoutRidge& operator=(const WithoutRidge&) = delete;
  ~WithoutRidge() = default;
};

template <Number T>
struct ProbeResult {
  Matrix<T> x;
  bool has_died_out;
  bool is_null;
};

/// A probe by itself, on those of the columns that are not left out. It has all of
/// `max_iterations`.
template <Number T>
SKETCHLS_DETAIL_COLD ProbeResult<T> run_probe(const Problem<T>& problem, const Columns<T>& columns,
                                              const Preconditioner<T>& M, ProbeDepth depth,
                                              const StepBudget& budget) {
  const Problem<T> probed =
      problem.restated(problem.A, RightHandSides<T>::zero(problem.shape.rows, 1));
  TallIterate<T> iterate(probed, columns.norms, Matrix<T>(columns.norms.size(), 1));
  RankProbe<T>::start(iterate);
  stay_in_row_space(iterate, columns.null_space);
  RankProbe<T> rank_probe(iterate, columns, depth);
  ResidualRule<T> rule(iterate, columns, &rank_probe);
  rule.set_step_budget(budget);
  if (M.is_complete()) rule.trust_preconditioner();
  const Index spent_on_x = problem.monitor.restart_iterations();
  refine(iterate, RestrictedPreconditioner<T>(M, columns.norms), rule);
  problem.monitor.restart_iterations(spent_on_x);
  return {std::move(iterate.X), rank_probe.has_died_out(), rank_probe.is_null()};
}

/// The solution that a run in the tall form has reached.
template <Number T>
SKETCHLS_DETAIL_COLD Solution<Matrix<T>> tall_solution(TallIterate<T>& iterate,
                                                       const SparseFactorization<T>& M,
                                                       Status status) {
  // With a ridge only one x is right, so one that may be off along a null vector is a failure.
  const bool in_row_space = M.knows_row_space || M.stays_in_row_space;
  const bool must_be_unique = iterate.problem.options.ridge > 0 && iterate.problem.forcing == 0;
  if (status == Status::success && must_be_unique && !in_row_space)
    status = Status::ill_conditioned;
  Solution<Matrix<T>> fit = solution_of(iterate, status, M.columns.norms);
  fit.least_norm = fit.ok() && in_row_space;
  return fit;
}

template <Number T>
SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_tall(const Problem<T>& problem,
                                                     const SparseFactorization<T>& M,
                                                     Matrix<T> start,
                                                     const StepBudget& budget = {}) {
  const Problem<T> faster = problem.restated(M.matrix ? *M.matrix : problem.A, problem.B);
  TallIterate<T> iterate(faster, ridged_norms(M.columns.norms, problem.options.ridge),
                         std::move(start));
  stay_in_row_space(iterate, M.columns.null_space);
  ResidualRule<T> rule(iterate, M.columns);
  if (is_nonsingular(M)) rule.rule_out_floor();
  if (M.is_trusted()) rule.trust_preconditioner();
  if (M.stays_in_row_space) rule.beware_of_weak_directions();
  rule.set_step_budget(budget);
  return tall_solution(iterate, M, refine(iterate, M, rule));
}

/// For a run that may give way: its budget, and what it would have needed if it did.
struct SlowRun {
  StepBudget budget;
  std::optional<double> steps_needed = {};
};

/// `adjoint` and the factorization belong to Aᴴ.
template <Number T>
SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_wide(const Problem<T>& adjoint,
                                                     const SparseFactorization<T>& M,
                                                     SlowRun* slow = nullptr) {
  const bool has_ridge = adjoint.options.ridge > 0;
  WideIterate<T> iterate(adjoint, M.columns.norms, M);
  ResidualRule<T> rule(iterate, M.columns);
  if (is_nonsingular(M)) rule.rule_out_floor();
  if (M.is_trusted()) rule.trust_preconditioner();
  StepBudget budget = slow != nullptr ? slow->budget : StepBudget();
  // At an unknown rank the equations may have no solution, which shows as a hopeless rate.
  if (!M.knows_row_space && !has_ridge) {
    constexpr Index steps_to_hope = 4096;
    const auto most =
        static_cast<double>(std::min<Index>(adjoint.options.max_iterations, steps_to_hope));
    budget = {std::min<double>(budget.steps, most), steps_to_judge_a_factor};
  }
  rule.set_step_budget(budget);
  const Status status = refine(iterate, M, rule);
  if (slow != nullptr) slow->steps_needed = rule.steps_needed();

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
  if (M.form == Form::wide) return refine_wide(Problem<T>(problem, *M.matrix), M);
  Matrix<T> start = problem.start();
  if (M.stays_in_row_space) start.setZero();
  return refine_tall(problem, M, std::move(start));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
