// Tails and quantiles of the F and t distributions.
#pragma once

#include <cmath>
#include <limits>
#include <sketchls/core/beta_tail.hpp>
#include <sketchls/core/scalar.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// P(F > f), with those degrees of freedom above and below. The square of Student's t is an F with
/// one above.
inline double f_tail(double f, double above, double below) {
  if (is_nan(f) || !is_finite(below) || above <= 0 || below <= 0) return undefined;
  const double ratio = f * (above / below);
  if (!is_finite(ratio)) return 0;
  return ratio > 0 ? std::exp(log_ratio_tail(above, below, ratio)) : 1;
}

/// The t that Student's |t| exceeds with probability `tail`, by bisection of its logarithm.
inline double t_critical_value(double tail, double degrees_of_freedom) {
  if (!is_finite(degrees_of_freedom) || degrees_of_freedom <= 0) return undefined;
  constexpr int halvings = 64;  // from these bounds to the last bit
  double low = 1e-150;
  double high = 1e150;
  for (int step = 0; step < halvings; ++step) {
    const double middle = std::sqrt(low * high);
    (f_tail(middle * middle, 1, degrees_of_freedom) > tail ? low : high) = middle;
  }
  return high;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
