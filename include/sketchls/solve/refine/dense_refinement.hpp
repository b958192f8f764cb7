// Refining a solution with a dense factor.
#pragma once

#include <algorithm>
#include <limits>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/linalg/dense/precise_pass.hpp>
#include <sketchls/solve/driver/reduced.hpp>
#include <sketchls/solve/refine/iteration.hpp>
#include <sketchls/solve/refine/report.hpp>
#include <sketchls/solve/refine/tall_rule.hpp>
#include <sketchls/solve/refine/wide_rule.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
Solution<Matrix<T>> refine_tall(const Problem<T>& problem, const DenseFactorization<T>& M) {
  const TriangularFactor<T>& factor = M.factor;
  // A kept factor has not seen this b.
  const bool has_start = factor.triangle.rows.cols() == factor.rank() + problem.B.cols();
  Matrix<T> start = has_start ? factor.solution() : problem.start();
  if (!has_start) factor.space.project(start);
  TallIterate<T> iterate(problem, ridged_norms(factor.norms, factor.ridge), std::move(start));
  iterate.wants_precision = factor.triangle.condition() > least_precise_condition;
  TallRule<T> rule(
      iterate, M,
      has_start && M.route.method == Method::direct ? Start::householder_qr : Start::guess);
  const Status status = problem.B.cols() == 0 ? Status::success : refine(iterate, M, rule);
  return solution_of(iterate, status, factor.norms);
}

/// `adjoint` and its factor belong to Aᴴ.
template <Number T>
SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_wide(const Problem<T>& adjoint,
                                                     const DenseFactorization<T>& M) {
  const TriangularFactor<T>& factor = M.factor;
  WideIterate<T> iterate(adjoint, factor.norms, M);
  const auto refine_with = [&](const DenseFactorization<T>& given) {
    WideRule<T> rule(iterate, given.factor.smallest(), M.route.method);
    return refine(iterate, given, rule);
  };
  Status status =
      factor.space.least_norm() && iterate.sets_aside_rightly() ? refine_with(M) : Status::stalled;
  // An error e in x leaves a residual σ·e along a singular value σ, which needs no correction if
  // σ < u‖x‖/e. Damping those directions keeps the step short, and squares the error in each round.
  constexpr int most_rounds = 4;
  for (int round = 0; round < most_rounds && status == Status::stalled; ++round) {
    double damping = 1;
    for (RhsState& state : iterate.states) {
      if (state.reason != StopReason::needs_damping) continue;
      damping = std::min<double>(damping, machine_epsilon<T> * state.x_norm / state.r_norm);
      state.reason = StopReason::none;
    }
    if (damping == 1 || adjoint.monitor.iterations_left() < 1) break;
    DenseFactorization<T> damped = M;
    damped.factor.triangle.replace_rows(with_ridge(factor.triangle.rows, damping));
    iterate.damp(damping);
    status = refine_with(damped);
  }
  auto fit = solution_of(iterate, status);
  // Unscaling has lost digits if it left nothing but subnormal numbers.
  for (Index c = 0; c < fit.x.cols() && fit.ok(); ++c) {
    constexpr auto least = static_cast<double>((std::numeric_limits<RealOf<T>>::min)());
    if (iterate.states[c].x_norm > 0 && column_norm(fit.x, c) < least)
      fit.status = Status::out_of_range;
  }
  return fit;
}

/// A pass would overflow or underflow, so this is the solution of Householder QR, unchecked.
template <Number T>
SKETCHLS_DETAIL_COLD Solution<Matrix<T>> solve_unrefined(const Problem<T>& problem,
                                                         ReducedRows<T> rows) {
  for (Index c = 0; c < problem.B.cols(); ++c) {
    const RealOf<T> inverse = 1 / problem.B.scales()[c];
    for (Matrix<T>* part : {&rows.largest, &rows.rest.rows})
      scale(part->data() + (rows.cols() + c) * part->rows(), T(inverse), part->rows());
    rows.rest.residual_norms[c] *= static_cast<double>(inverse);
  }
  return solve_reduced(rows, problem.request).solution;
}

/// The factorization must have succeeded.
template <Number T>
Solution<Matrix<T>> refine_dense(const Problem<T>& problem, const DenseFactorization<T>& M) {
  Solution<Matrix<T>> fit = M.unrefinable          ? solve_unrefined(problem, *M.unrefinable)
                            : M.form == Form::wide ? refine_wide(Problem<T>(problem, *M.matrix), M)
                                                   : refine_tall(problem, M);
  fit.least_norm = M.knows_row_space;
  return fit;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
