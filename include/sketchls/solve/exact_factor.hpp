// A solve whose factor gives (AᴴA)⁺ and the dependent columns, as statistics need them.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/solve/driver/dense_candidates.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Whether a Gram matrix of A holds (AᴴA)⁺ to at least two thirds of the digits.
template <Number T>
bool gram_suffices(const TriangularFactor<T>& factor) {
  return abs_squared(factor.smallest()) * most_exact_squared_condition<T>() >= 1;
}

/// Whether the factor is that of A itself, to at least two thirds of the digits.
template <Number T>
bool is_exact(const Attempt<T>& attempt) {
  if (attempt.route.method != Method::gram) return attempt.route.method == Method::direct;
  return attempt.route.precision == Precision::working &&
         gram_suffices(attempt.preconditioner.factor);
}

/// About how far from 1 rounding leaves a leverage that is 1, when it comes from this exact factor.
template <Number T>
double leverage_rounding(const Attempt<T>& attempt) {
  const TriangularFactor<T>& factor = attempt.preconditioner.factor;
  if (factor.rank() == 0) return default_rank_tolerance<T>(1);
  const double condition = factor.triangle.condition();
  const double growth = attempt.route.method == Method::gram ? condition * condition : condition;
  return std::min<double>(default_rank_tolerance<T>(factor.rank()) * growth,
                          std::sqrt(machine_epsilon<T>));
}

/// Solves by the cheapest route that proves exact, or else by Householder QR.
template <Number T>
Outcome<T> solve_exactly(const Problem<T>& problem) {
  if (problem.shape.rows > 0 && problem.shape.rows < problem.shape.cols)
    return solve_row_wise(problem);
  Outcome<T> outcome = solve(problem, {.exact = true});
  return !outcome.solution.ok() || is_exact(outcome.attempt) ? outcome : solve_row_wise(problem);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
