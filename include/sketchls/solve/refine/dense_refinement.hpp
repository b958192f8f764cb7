// From a factor to a checked solution.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/dense/factorize.hpp>
#include <sketchls/solve/driver/reduced.hpp>
#include <sketchls/solve/refine/iteration.hpp>
#include <sketchls/solve/refine/tall_rule.hpp>
#include <sketchls/solve/refine/wide_rule.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The solution that an iterate has reached, with the scaling of b undone.
template <Number T>
Solution<Matrix<T>> solution_of(Iterate<T>& iterate, Status status) {
  const Problem<T>& problem = iterate.problem.posed();
  Solution<Matrix<T>> fit;
  fit.status = status;
  fit.x = std::move(iterate.X);
  if (status == Status::out_of_range) {
    problem.require_finite();
    set_zero(tile_of(fit.x));
    return fit;
  }
  fit.checked = true;
  fit.residual_norm = fit.backward_error = fit.epsilon = 0;
  for (Index c = 0; c < fit.x.cols(); ++c) {
    const RhsState& state = iterate.states[c];
    fit.residual_norm =
        joint_norm(fit.residual_norm, std::sqrt(state.residual_square) / problem.b_scale(c));
    fit.backward_error = std::max<double>(fit.backward_error, state.backward_error);
    fit.epsilon = std::max<double>(fit.epsilon, state.epsilon);
    if (problem.b_scale(c) != 1) scale(&fit.x(0, c), T(1 / problem.B.scales()[c]), fit.x.rows());
  }
  if (fit.ok() && !all_finite(fit.x)) fit.status = Status::out_of_range;
  return fit;
}

template <Number T>
Solution<Matrix<T>> refine_tall(const Problem<T>& problem, const Attempt<T>& attempt) {
  const TriangularFactor<T>& factor = attempt.preconditioner.factor;
  const Method method = attempt.route.method;
  // A kept factor has not seen this b.
  const bool has_start = factor.triangle.rows.cols() == factor.rank() + problem.B.cols();
  Matrix<T> start = has_start ? factor.solution() : problem.start();
  if (!has_start) factor.space.project(start);
  TallIterate<T> iterate(problem, ridged_norms(factor.norms, factor.ridge), std::move(start));
  // The gradient's rounding errors reach x times κ², which below this costs under two digits.
  constexpr double harmless_condition = 8;
  iterate.wants_precision = factor.triangle.condition() > harmless_condition;
  TallRule<T> rule(iterate, attempt.preconditioner, method,
                   has_start && method == Method::direct ? Start::householder_qr : Start::guess);
  auto fit =
      solution_of(iterate, problem.B.cols() == 0 ? Status::success
                                                 : refine(iterate, attempt.preconditioner, rule));
  for (Index c = 0; c < fit.x.cols() && fit.ok(); ++c) {
    if (may_have_underflowed(factor.norms, factor.ridge, &fit.x(0, c),
                             problem.b_norms[c] / problem.b_scale(c))) {
      fit.status = Status::out_of_range;
    }
  }
  return fit;
}

/// `adjoint` and its factor belong to Aᴴ.
template <Number T>
Solution<Matrix<T>> refine_wide(const Problem<T>& adjoint, const Attempt<T>& attempt) {
  const TriangularFactor<T>& factor = attempt.preconditioner.factor;
  WideIterate<T> iterate(adjoint, factor.norms, [&](Matrix<T>& G) { factor.space.project(G); });
  const auto refine_with = [&](const DenseFactor<T>& M) {
    WideRule<T> rule(iterate, M.factor.smallest(), attempt.route.method);
    return refine(iterate, M, rule);
  };
  Status status = factor.space.least_norm() && iterate.sets_aside_rightly()
                      ? refine_with(attempt.preconditioner)
                      : Status::stalled;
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
    DenseFactor<T> damped = attempt.preconditioner;
    // The columns are scaled already, so the scales are only put back afterwards.
    damped.factor.triangle = {with_ridge(factor.triangle.rows, damping), {}};
    damped.factor.triangle.scales = factor.triangle.scales;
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
Solution<Matrix<T>> solve_unrefined(const Problem<T>& problem, ReducedRows<T> rows) {
  for (Index c = 0; c < problem.B.cols(); ++c) {
    const RealOf<T> inverse = 1 / problem.B.scales()[c];
    rows.largest.col(rows.cols() + c) *= inverse;
    if (rows.rest.rows.size() > 0) rows.rest.rows.col(rows.cols() + c) *= inverse;
    rows.rest.residual_norms[c] *= static_cast<double>(inverse);
  }
  return solve_reduced(rows, problem.request).solution;
}

/// Takes an attempt to its end, whether or not it gave a factor.
template <Number T>
Solution<Matrix<T>> complete(const Problem<T>& problem, const Attempt<T>& attempt) {
  const Problem<T>& posed = problem.posed();
  Solution<Matrix<T>> fit;
  if (attempt.status == Status::success) {
    problem.monitor.start_refining(attempt.route.method);
    fit = attempt.unrefinable            ? solve_unrefined(problem, *attempt.unrefinable)
          : problem.is_adjoint_of_wide() ? refine_wide(problem, attempt)
                                         : refine_tall(problem, attempt);
    if (!attempt.unrefinable) fit.preconditioner = attempt.preconditioner.kind();
    describe_factor(attempt.preconditioner.factor, problem.shape.rows,
                    problem.request.rule.tolerance, fit);
  } else {
    fit.status = attempt.status;
    fit.x = zeros<Matrix<T>>(posed.shape.cols, posed.B.cols());
  }
  fit.method = attempt.route.method;
  fit.seed = problem.options.seed;
  fit.sketch_rows = attempt.route.sketch_rows;
  fit.passes = problem.monitor.passes();
  fit.iterations = problem.monitor.iterations();
  return fit;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
