// When to stop an iteration that has no dense factor. It succeeds by the tests of
// backward_error_test.hpp, and gives way to a better preconditioner when it is too slow.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/solve/refine/backward_error_test.hpp>
#include <sketchls/solve/refine/rank_probe.hpp>
#include <sketchls/solve/refine/rate_estimate.hpp>
#include <sketchls/solve/refine/rounding_floor.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps references to its arguments.
template <Number T>
class ResidualRule final : public StoppingRule<T> {
 public:
  /// If there is a probe, it judges the last right-hand side.
  ResidualRule(const TallIterate<T>& iterate, const Columns<T>& columns,
               RankProbe<T>* probe = nullptr)
      : ResidualRule(iterate, {columns, iterate.problem.options.ridge, nullptr}) {
    probe_ = probe;
  }

  ResidualRule(const WideIterate<T>& iterate, const Columns<T>& columns)
      : ResidualRule(iterate, {columns, iterate.problem.options.ridge, &iterate}) {
    is_wide_ = true;
  }

  void set_step_budget(const StepBudget& budget) { budget_ = budget; }

  /// For an x that a worse preconditioner left. A better one may find errors that the gradient
  /// hardly shows, so no x is accepted before it has been corrected once.
  void require_correction() {
    for (Tracker& tracker : trackers_) tracker.must_correct = true;
  }

  /// For normal equations that are known to be nonsingular, which have no rounding floor. A rising
  /// gradient or a nearly null direction is then just part of the way down.
  void rule_out_floor() { may_have_floor_ = false; }

  /// For an A that a probe has shown to be singular or nearly so.
  void beware_of_weak_directions() {
    for (Tracker& tracker : trackers_) tracker.test.beware_of_weak_directions();
  }

  /// For a preconditioner that is the matrix itself. Plain steps are then taken while they gain,
  /// and a small preconditioned gradient proves a small error.
  void trust_preconditioner() { is_trusted_ = takes_plain_steps_ = true; }
  void distrust_preconditioner() { is_trusted_ = takes_plain_steps_ = false; }

  [[nodiscard]] bool has_refused_a_step() const {
    return std::ranges::any_of(trackers_, &Tracker::has_refused_a_step);
  }

  /// Set if the iteration was stopped for going over its budget.
  [[nodiscard]] std::optional<double> steps_needed() const { return steps_needed_; }

  SKETCHLS_DETAIL_COLD StopReason check(RhsState& state, const Measurement<T>& at) override {
    Tracker& tracker = trackers_[at.rhs];
    const double gradient = tracker.test.gradient_norm(at.gradient);
    tracker.rate.restart(gradient);
    tracker.target = 0;
    if (tracker.history.previous == 0) {
      tracker.first_gradient = gradient;
      tracker.enough = iterate_->problem.forcing * state.z_norm;
    }
    if (tracker.history.gains_less(gradient, least_correction_gain) && !takes_plain_steps_)
      ++tracker.history.failures;
    tracker.history.previous = gradient;
    const bool last_chance = tracker.history.failures >= most_failures;
    const double error = is_probe(at.rhs) ? state.x_norm : state.z_norm;
    tracker.plain_step_gains = error < std::exchange(tracker.error, error) / least_plain_gain;
    const StopReason reason = is_probe(at.rhs) ? judge_probe(state, last_chance)
                                               : judge_x(state, at, gradient, last_chance);
    if (reason != StopReason::none) tracker.plain_step_gains = false;
    return reason;
  }

  [[nodiscard]] bool wants_plain_step() const override {
    return takes_plain_steps_ && std::ranges::any_of(trackers_, &Tracker::plain_step_gains);
  }
  [[nodiscard]] bool restarts_slow_runs() const override { return false; }

  bool allows(const CgStep<T>& step) override {
    Tracker& tracker = trackers_[step.rhs];
    tracker.step_was_refused = !is_probe(step.rhs) &&
                               RoundingFloor<T>::is_nearly_null(step.eigenvalue) &&
                               is_near_floor(step);
    tracker.has_refused_a_step = tracker.has_refused_a_step || tracker.step_was_refused;
    return !tracker.step_was_refused;
  }

  SKETCHLS_DETAIL_COLD bool ends_correction(RhsState& state, const RhsState& start,
                                            const CgStep<T>& step) override {
    Tracker& tracker = trackers_[step.rhs];
    takes_plain_steps_ = false;
    const double gradient = tracker.test.gradient_norm(step.gradient);
    tracker.rate.add(gradient);
    if (state.z_norm < tracker.enough) {
      state.reason = StopReason::within_forcing;
      return true;
    }
    double target = tracker.target = tracker.test.target(state, start);
    if (tracker.step_was_refused || has_turned_back(step, gradient))
      target = std::max<double>(target, gradient);
    if (is_probe(step.rhs)) {
      if (gradient <= target || probe_->may_be_decided(state, start, step, gradient)) return true;
      target = probe_->null_level();
    } else if (tracker.test.ends_correction(state, start, gradient, target)) {
      return true;
    }
    target = std::max<double>(target, iterate_->problem.forcing * tracker.first_gradient);
    if (target < tracker.first_gradient && target > 0)
      tracker.done =
          std::log(gradient / tracker.first_gradient) / std::log(target / tracker.first_gradient);
    return is_over_budget(state, step.rhs, target);
  }

  [[nodiscard]] double fraction_done(const RhsState& state, Index rhs) const override {
    const bool waited_for = state.reason == StopReason::none && (!is_probe(rhs) || rhs == 0);
    return waited_for ? std::clamp<double>(trackers_[rhs].done, 0, 1) : 1;
  }

 private:
  /// What is kept for each right-hand side.
  struct Tracker {
    BackwardErrorTest<T> test;
    RateEstimate rate = {};
    RoundingFloor<T> floor = {};
    ErrorHistory history = {};
    /// The gradient that the current correction aims at, or 0 before its first step.
    double target = 0;
    /// For the progress callback: where the gradient began, and the share of the way that is done.
    double first_gradient = 0;
    double done = 0;
    /// The preconditioned gradient that meets the problem's forcing term.
    double enough = 0;
    bool must_correct = false;
    /// What plain steps should shrink, at the last fresh residual, and whether they still do.
    double error = unlimited;
    bool plain_step_gains = false;
    /// The last step, and any step.
    bool step_was_refused = false;
    bool has_refused_a_step = false;
  };

  ResidualRule(const Iterate<T>& iterate, const BackwardErrorTest<T>& test)
      : iterate_(&iterate), trackers_(iterate.X.cols(), Tracker{test}) {}

  [[nodiscard]] bool is_probe(Index rhs) const { return probe_ != nullptr && rhs == probe_->rhs(); }

  StopReason judge_probe(const RhsState& state, bool last_chance) {
    // A probe that plain steps do not shrink proves nothing about them, whatever x gains.
    const bool is_plain = takes_plain_steps_ && trackers_.back().plain_step_gains;
    return probe_->is_decided(state, is_plain) || last_chance ? StopReason::decided
                                                              : StopReason::none;
  }

  StopReason judge_x(RhsState& state, const Measurement<T>& at, double gradient, bool last_chance) {
    Tracker& tracker = trackers_[at.rhs];
    // An outer loop will see what this step has left.
    if (is_trusted_ && tracker.enough > 0) return StopReason::one_step_away;
    const bool must_correct = std::exchange(tracker.must_correct, false) && state.z_norm > 0;
    const bool has_stalled = tracker.history.failures > 0;
    if (!tracker.test.passes(state, at, gradient, {has_stalled, is_trusted_}) || must_correct)
      return last_chance ? StopReason::stagnated : StopReason::none;
    state.epsilon = 0;
    // The step is at hand, and takes out the errors that the test is too coarse to see. A long one
    // would be rounding error that an ill-conditioned A has magnified.
    constexpr double short_step = 1.0 / 1024;
    const bool takes_step = is_trusted_ && !is_wide_ &&
                            scaled_norm(at.step, iterate_->scales) <= short_step * state.x_norm;
    return takes_step ? StopReason::one_step_away : StopReason::backward_stable;
  }

  [[nodiscard]] bool is_near_floor(const CgStep<T>& step) const {
    if (!may_have_floor_) return false;
    const Tracker& tracker = trackers_[step.rhs];
    const Vector<double>& scales = iterate_->scales;
    const double length = is_wide_ || is_probe(step.rhs) ? 0 : scaled_norm(step.correction, scales);
    const double noise = highest_rounding_floor * residual_goal<T>(scales.size()) * length;
    return RoundingFloor<T>::is_near(tracker.rate.least(), tracker.target, noise);
  }

  bool has_turned_back(const CgStep<T>& step, double gradient) {
    Tracker& tracker = trackers_[step.rhs];
    if (!may_have_floor_) return false;
    const double least = tracker.rate.least();
    // The test for the floor reads the whole correction, so it is made only after a rise.
    const bool is_near = RoundingFloor<T>::is_clear_rise(gradient, least) && is_near_floor(step);
    return tracker.floor.has_turned_back(gradient, least, tracker.target, is_near);
  }

  bool is_over_budget(RhsState& state, Index rhs, double target) {
    if (steps_needed_) return true;
    const RateEstimate& rate = trackers_[rhs].rate;
    if (rate.steps() < budget_.judged_after) return false;
    const Monitor& monitor = iterate_->problem.monitor;
    const double estimate = rate.steps_to(target);
    const bool passes_limit = estimate > static_cast<double>(monitor.iterations_left());
    // Too slow for the limit, a run is worth a dearer factor, but not so dear that a few steps less
    // would change the time tenfold.
    constexpr double beyond_limit = 8;
    const Index done = monitor.iterations();
    const Index soon =
        done + std::min<Index>(done + steps_to_judge_a_factor, monitor.iterations_left());
    const double steps =
        passes_limit ? beyond_limit * std::min<double>(estimate, most_to_spend(soon) / beyond_limit)
                     : std::min<double>(estimate, most_to_spend(done));
    if (steps <= budget_.steps) {
      // There is nothing to give way to, so only the probe may give up.
      constexpr Index steps_to_give_up = 8 * steps_to_judge_a_factor;
      if (!is_probe(rhs) || !passes_limit || budget_.steps < unlimited ||
          rate.steps() < steps_to_give_up)
        return false;
      state.reason = StopReason::decided;
      return true;
    }
    steps_needed_ = steps;
    state.reason = StopReason::stagnated;
    return true;
  }

  const Iterate<T>* iterate_;
  std::vector<Tracker> trackers_;
  RankProbe<T>* probe_ = nullptr;
  bool is_wide_ = false;
  bool may_have_floor_ = true;
  bool is_trusted_ = false;
  bool takes_plain_steps_ = false;
  StepBudget budget_;
  std::optional<double> steps_needed_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
