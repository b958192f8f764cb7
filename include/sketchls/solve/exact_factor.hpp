// A solve whose factor gives (AᴴA)⁺ and the dependent columns, as statistics need them.
#pragma once

#include <sketchls/solve/solver.hpp>

namespace sketchls::detail {

/// Whether the factor is that of A itself, to at least two thirds of the digits.
template <Number T>
bool is_exact(const Attempt<T>& attempt) {
  if (attempt.route.method != Method::gram) return attempt.route.method == Method::direct;
  return attempt.route.precision == Precision::working &&
         abs_squared(attempt.preconditioner.factor.smallest()) *
                 most_exact_squared_condition<T>() >=
             1;
}

/// Solves by the cheapest route that proves exact, or else by Householder QR.
template <Number T>
Outcome<T> solve_exactly(const Problem<T>& problem) {
  if (problem.shape.rows > 0 && problem.shape.rows < problem.shape.cols)
    return solve_row_wise(problem);
  Outcome<T> outcome = solve(problem, {.exact = true});
  return !outcome.solution.ok() || is_exact(outcome.attempt) ? outcome : solve_row_wise(problem);
}

}  // namespace sketchls::detail
