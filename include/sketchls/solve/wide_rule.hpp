// When to stop refining a wide problem. Its x lies in the row space by construction, so it is
// backward stable once its residual is as small as rounding allows (Rigal and Gaches).
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/solve/stopping_rule.hpp>
#include <vector>

namespace sketchls::detail {

template <Number T>
class WideRule final : public StoppingRule<T> {
  static constexpr double u = machine_epsilon<T>;

 public:
  /// `smallest` is the smallest singular value of the factor. Keeps a reference to the iterate.
  WideRule(const Iterate<T>& iterate, double smallest, Method method)
      : scales_(&iterate.scales),
        root_n_(std::sqrt(static_cast<double>(iterate.scales.size()))),
        smallest_(smallest),
        histories_(iterate.states.size()),
        plain_steps_(method != Method::sketch) {}

  StopReason check(RhsState& state, const Measurement<T>& at) override {
    ErrorHistory& history = histories_[at.rhs];
    const double error = state.r == 0 ? 0 : state.r / (root_n_ * state.x + state.b);
    state.backward_error = error;
    state.epsilon = 0;
    // The residual cannot always fall to u‖b‖, but where it can, light equations get their digits.
    if (state.r <= rounding_floor * u * state.b) return StopReason::backward_stable;
    // Adding Aᴴ·step to x brings an error of u‖step‖, and rounding the residual alone calls for a
    // step of u·κ²‖x‖. Beyond κ = u^(−1/2), that would keep the residual above u‖x‖.
    const bool forward_stable =
        state.z <= highest_rounding_floor * u * root_n_ * state.x / smallest_;
    const bool too_long =
        forward_stable && u * scaled_norm(at.step, *scales_) > state.r / least_plain_gain;
    const bool failed = history.gains_less(error, least_correction_gain);
    if (history.gains_less(error, least_plain_gain)) plain_steps_ = false;
    history.previous = error;
    if ((failed || too_long) && error <= rounding_floor * u) return StopReason::backward_stable;
    if (too_long) return StopReason::needs_damping;
    if (!failed || ++history.failures < most_failures) return StopReason::none;
    return error <= highest_rounding_floor * u ? StopReason::backward_stable
                                               : StopReason::stagnated;
  }

  [[nodiscard]] bool wants_plain_step() const override { return plain_steps_; }

  bool ends_correction(RhsState& state, const RhsState& /*start*/, double /*eigenvalue*/) override {
    return state.z <= below_rounding * u * state.x;
  }

 private:
  const Vector<double>* scales_;
  double root_n_;
  double smallest_;
  std::vector<ErrorHistory> histories_;
  bool plain_steps_;
};

}  // namespace sketchls::detail
