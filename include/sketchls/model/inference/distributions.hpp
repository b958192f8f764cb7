// Tails and quantiles of the F and t distributions.
#pragma once

#include <cmath>
#include <sketchls/core/beta_tail.hpp>
#include <sketchls/core/scalar.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// P(F > f), with those degrees of freedom above and below. The square of Student's t is an F with
/// one above. With infinitely many below, t is normal and F is a χ² over its degrees of freedom.
inline double f_tail(double f, double above, double below) {
  if (is_nan(f) || is_nan(below) || above <= 0 || below <= 0) return undefined;
  constexpr double as_good_as_infinite = 1e24;  // the tail is then off by about (f·above)²/below
  if (!is_finite(below)) below = as_good_as_infinite;
  const double ratio = f * (above / below);
  if (!is_finite(ratio)) return 0;
  return ratio > 0 ? std::exp(log_ratio_tail(above, below, ratio)) : 1;
}

/// The t that Student's |t| exceeds with probability `tail`, by bisection of its logarithm.
inline double t_critical_value(double tail, double degrees_of_freedom) {
  if (is_nan(degrees_of_freedom) || degrees_of_freedom <= 0) return undefined;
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
