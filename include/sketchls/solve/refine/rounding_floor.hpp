// Noticing that conjugate gradients has come down to its rounding errors. If A is singular,
// rounding gives the gradient a part along a null vector, which no step can remove. Once the rest
// is gone, the gradient grows again and x runs away along that vector.
#pragma once

#include <cmath>
#include <sketchls/solve/refine/stopping_rule.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// For one right-hand side. `least` is the smallest gradient of the current run, and `target` is
/// the one that the run aims at.
template <Number T>
class RoundingFloor {
 public:
  /// Whether the gradient has come within the last quarter of the digits, or is no more than the
  /// `noise` that a long correction leaves in it.
  static bool is_near(double least, double target, double noise) {
    return least <= target / std::sqrt(std::sqrt(machine_epsilon<T>)) || least <= noise;
  }

  /// Whether a search direction with this Rayleigh quotient is nearly a null vector. Near the
  /// floor, a step along it would make x so long that the residual lost its digits.
  static bool is_nearly_null(double eigenvalue) {
    return eigenvalue < std::sqrt(machine_epsilon<T>);
  }

  /// Whether the run should end because its gradient has risen from the floor. The first time, the
  /// rise must be clear, since gradients also rise now and then on the way down. After that the
  /// floor is known to exist, and any rise close to the target counts.
  bool has_turned_back(double gradient, double least, double target, bool is_near_floor) {
    if (is_known_ && gradient > least && least <= highest_rounding_floor * target) return true;
    if (!is_clear_rise(gradient, least) || !is_near_floor) return false;
    return is_known_ = true;
  }

  static bool is_clear_rise(double gradient, double least) {
    constexpr double clear_rise = 8;
    return gradient > clear_rise * least;
  }

 private:
  bool is_known_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
