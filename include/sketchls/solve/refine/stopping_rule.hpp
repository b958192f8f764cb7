// When the iteration stops, and how it corrects x until then.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/solve/refine/iterate.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// One right-hand side at a freshly computed residual.
template <Number T>
struct Measurement {
  Index rhs = 0;
  const T* x = nullptr;
  const T* gradient = nullptr;
  /// M⁻¹·gradient.
  const T* step = nullptr;
};

/// One right-hand side after a step of conjugate gradients.
template <Number T>
struct CgStep {
  Index rhs = 0;
  /// The sum of the steps since the last fresh residual.
  const T* correction = nullptr;
  const T* gradient = nullptr;
  /// ‖Av‖²/vᴴMv for the last direction v.
  double eigenvalue = 0;
  /// M⁻¹·gradient, once the step has been taken.
  const T* next_step = nullptr;
};

template <Number T>
class StoppingRule {
 public:
  StoppingRule() = default;
  StoppingRule(const StoppingRule&) = delete;
  StoppingRule& operator=(const StoppingRule&) = delete;
  virtual ~StoppingRule() = default;

  /// Judges a fresh residual, and records the errors that it shows in `state`.
  virtual StopReason check(RhsState& state, const Measurement<T>& at) = 0;

  /// Whether the next correction should be the step M⁻¹g, and not conjugate gradients.
  [[nodiscard]] virtual bool wants_plain_step() const = 0;

  /// Whether to take a step that has not yet changed the correction or the gradient. If not, it
  /// gets no length. It may be called for several right-hand sides at once.
  virtual bool allows(const CgStep<T>& /*step*/) { return true; }

  /// Whether conjugate gradients has done what it can. `state` follows its recurrences, which began
  /// at `start`. It may set state.reason.
  virtual bool ends_correction(RhsState& state, const RhsState& start, const CgStep<T>& step) = 0;

  /// Whether a run that gains little is taken to have met its rounding errors. That is so only with
  /// a good preconditioner.
  [[nodiscard]] virtual bool restarts_slow_runs() const { return true; }

  /// How much of the work for a right-hand side is done, from 0 to 1.
  [[nodiscard]] virtual double fraction_done(const RhsState& state, Index /*rhs*/) const {
    const double error = state.z_norm / std::max<double>(state.x_norm, state.z_norm);
    if (state.reason != StopReason::none || state.z_norm == 0) return 1;
    return std::clamp<double>(std::log(error) / std::log(machine_epsilon<T>), 0, 1);
  }
};

/// Backward errors, in machine epsilons, that count as success once corrections stop gaining, and
/// once they have failed to gain `most_failures` times. Householder QR leaves a few.
inline constexpr double rounding_floor = 8;
inline constexpr double highest_rounding_floor = 64;
inline constexpr int most_failures = 3;
/// An error of this share of a rounding error is not worth removing.
inline constexpr double below_rounding = 1.0 / 4;
/// A step with no pass after it may be this share of x at most, or it would bring rounding errors
/// of its own. The first such step must be predicted to suffice with this margin.
inline constexpr double longest_unchecked_step = 1.0 / 1024;
inline constexpr double first_step_margin = 64;
/// A whole correction that gains less than this has met the rounding errors of the pass itself.
inline constexpr double least_correction_gain = 4;
/// Plain steps that gain less than this give way to conjugate gradients.
inline constexpr double least_plain_gain = 16;

/// How one measure of a right-hand side's error has fallen from one fresh residual to the next.
struct ErrorHistory {
  /// 0 before the first.
  double previous = 0;
  int failures = 0;

  [[nodiscard]] bool gains_less(double now, double gain) const {
    return previous > 0 && now > previous / gain;
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
