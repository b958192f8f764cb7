// From an iterate to the Solution that a user gets.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/factorization.hpp>
#include <sketchls/factor/range.hpp>
#include <sketchls/solve/refine/iterate.hpp>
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

/// The same, after a look for coefficients that underflowed. `norms` are those of the columns.
template <Number T>
Solution<Matrix<T>> solution_of(TallIterate<T>& iterate, Status status,
                                const Vector<double>& norms) {
  const Problem<T>& problem = iterate.problem;
  Solution<Matrix<T>> fit = solution_of(iterate, status);
  for (Index c = 0; c < fit.x.cols() && fit.ok(); ++c) {
    if (may_have_underflowed(norms, problem.options.ridge, &fit.x(0, c),
                             problem.b_norms[c] / problem.b_scale(c))) {
      fit.status = Status::out_of_range;
    }
  }
  return fit;
}

/// For a failure that left no x.
template <Number T>
Solution<Matrix<T>> no_solution(const Problem<T>& problem, Status status) {
  return {{.status = status}, zeros<Matrix<T>>(problem.shape.cols, problem.B.cols())};
}

/// Adds how the solution was found.
template <Number T>
Solution<Matrix<T>> reported(const Problem<T>& problem, const Factorization<T>& factorization,
                             Solution<Matrix<T>> fit) {
  describe(factorization, fit);
  if (factorization.ok()) fit.preconditioner = factorization.kind();
  fit.seed = problem.options.seed;
  fit.passes = problem.monitor.passes();
  fit.iterations = problem.monitor.iterations();
  return fit;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
