// The search for the least rank that reaches a given relative error.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/approx/truncator.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Drops the last triplets of a projection for as long as its relative error stays within `target`.
template <Number T>
void truncate_to(LowRank<T>& result, double target) {
  Index rank = result.rank();
  const double whole =
      joint_norm(result.error, static_cast<double>(norm(result.singular_values.data(), rank)));
  for (; rank > 0; --rank) {
    const double dropped = static_cast<double>(result.singular_values(rank - 1)) / whole;
    const double larger = std::hypot(result.relative_error, dropped);
    if (larger > target) break;
    result.relative_error = larger;
  }
  result.error = result.relative_error * whole;
  result.U.conservativeResize(Eigen::NoChange, rank);
  result.V.conservativeResize(Eigen::NoChange, rank);
  result.singular_values.conservativeResize(rank);
}

/// Doubles the rank until the target is met, then lowers it until one less is shown to miss.
template <Number T>
LowRank<T> least_rank(const ScaledMatrix<T>& A, double target, const LowRankOptions& options) {
  Truncator<T> truncator(A, options);
  Index iterations = 0;
  const auto solve = [&](Index rank) {
    LowRank<T> result = truncator(rank);
    iterations += result.iterations;
    return result;
  };
  // An estimate must meet the target with five standard deviations to spare.
  constexpr double safety_factor = 1 - 5 * 0.044;
  const auto target_for = [&](const LowRank<T>& result) {
    return result.error_is_estimate ? safety_factor * target : target;
  };
  const auto meets = [&](const LowRank<T>& result) {
    return result.relative_error <= target_for(result);
  };
  constexpr Index first_rank = 16;  // a narrower block would not read A any faster
  LowRank<T> best = solve(A.norm() > 0 ? std::min<Index>(first_rank, A.cols()) : 0);
  while (!meets(best) && best.rank() < A.cols()) {
    best = solve(std::min<Index>(2 * best.rank(), A.cols()));
  }
  best.converged = meets(best);
  while (best.converged && best.rank() > 0) {
    truncate_to(best, target_for(best));
    if (best.rank() == 0) break;
    LowRank<T> lower = solve(best.rank() - 1);
    if (!meets(lower)) {
      best.converged = lower.converged;
      break;
    }
    best = std::move(lower);
    best.converged = true;
  }
  best.iterations = iterations;
  return best;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
