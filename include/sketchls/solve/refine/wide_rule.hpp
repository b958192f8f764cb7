// When to stop refining a wide problem. Its x lies in the row space by construction, so it is
// backward stable once its residual is as small as rounding allows (Rigal and Gaches).
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/solve/refine/stopping_rule.hpp>
#include <sketchls/solve/refine/wide_iterate.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class WideRule final : public StoppingRule<T> {
  static constexpr double u = machine_epsilon<T>;

 public:
  /// `smallest` is the smallest singular value of the factor. Keeps a reference to the iterate.
  WideRule(const WideIterate<T>& iterate, double smallest, Method method)
      : iterate_(&iterate),
        root_n_(std::sqrt(static_cast<double>(iterate.scales.size()))),
        smallest_(smallest),
        histories_(iterate.states.size()),
        plain_steps_(method != Method::sketch) {}

  StopReason check(RhsState& state, const Measurement<T>& at) override {
    const StopReason reason = judge_in_norm(state, at);
    if (reason != StopReason::backward_stable || iterate_->holds_each_equation(at.rhs, at.gradient))
      return reason;
    return ++histories_[at.rhs].failures > most_failures ? StopReason::stagnated : StopReason::none;
  }

  [[nodiscard]] bool wants_plain_step() const override { return plain_steps_; }

  bool ends_correction(RhsState& state, const RhsState& start, const CgStep<T>& step) override {
    // Rounding in a long correction limits what this run can reach, whatever the recurrence says.
    const double size =
        std::max<double>(start.x_norm, scaled_norm(step.correction, iterate_->scales));
    return state.z_norm <= below_rounding * u * size;
  }

 private:
  StopReason judge_in_norm(RhsState& state, const Measurement<T>& at) {
    ErrorHistory& history = histories_[at.rhs];
    const double error =
        state.r_norm == 0 ? 0 : state.r_norm / (root_n_ * state.x_norm + state.b_norm);
    state.backward_error = error;
    state.epsilon = 0;
    // The residual cannot always fall to u‖b‖, but where it can, light equations get their digits.
    if (state.r_norm <= rounding_floor * u * state.b_norm) return StopReason::backward_stable;
    // Adding Aᴴ·step to x brings an error of u‖step‖, and rounding the residual alone calls for a
    // step of u·κ²‖x‖. Beyond κ = u^(−1/2), that would keep the residual above u‖x‖.
    const bool forward_stable =
        state.z_norm <= highest_rounding_floor * u * root_n_ * state.x_norm / smallest_;
    const bool too_long = forward_stable && u * scaled_norm(at.step, iterate_->scales) >
                                                state.r_norm / least_plain_gain;
    const bool failed = history.gains_less(error, least_correction_gain);
    if (history.gains_less(error, least_plain_gain)) plain_steps_ = false;
    history.previous = error;
    if ((failed || too_long) && error <= rounding_floor * u) return StopReason::backward_stable;
    if (too_long) return StopReason::needs_damping;
    if (!failed || ++history.failures < most_failures) return StopReason::none;
    return error <= highest_rounding_floor * u ? StopReason::backward_stable
                                               : StopReason::stagnated;
  }

  const WideIterate<T>* iterate_;
  double root_n_;
  double smallest_;
  std::vector<ErrorHistory> histories_;
  bool plain_steps_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
