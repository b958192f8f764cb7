// When to stop, by tests that hold whatever the preconditioner is. With unit columns, x has a
// backward error of at most ‖Aᴴr‖/(‖A‖‖r‖) (Stewart), and of at most ‖r‖/(‖A‖‖x‖ + ‖b‖) (Rigal and
// Gaches). Where r is small but not negligible, rounding keeps both above u. It is then enough that
// the correction from one fresh residual meets them, and that the next fresh gradient is as small
// as rounding allows.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/factor/sparse/sparse_sequence.hpp>
#include <sketchls/linalg/rank/null_space.hpp>
#include <sketchls/solve/refine/stopping_rule.hpp>
#include <sketchls/solve/refine/wide_iterate.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The backward error to reach, as a share of one column's norm. That is u·‖A‖_F, but does not grow
/// beyond an eighth of the digits.
template <Number T>
double residual_goal(Index d) {
  constexpr double u = machine_epsilon<T>;
  return u * std::clamp<double>(std::sqrt(static_cast<double>(d)), 2, std::pow(u, -1.0 / 8));
}

/// What the rules know of the columns of A.
template <Number T>
struct Columns {
  /// Without the ridge. A column that counts as empty has 0 in both.
  Vector<double> norms;
  Vector<double> inverse_norms;
  /// The median of the norms that are not 0.
  double typical = 0;
  /// With unit columns, the smallest singular value at which the rank rule could find a dependence.
  double threshold = 0;
  NullSpace<T> null_space;
};

/// The norms of one right-hand side's gradient through a run of conjugate gradients.
class Descent {
 public:
  void restart(double norm) { least_.assign(1, norm); }
  void add(double norm) { least_.push_back(std::min<double>(least_.back(), norm)); }
  [[nodiscard]] double least() const { return least_.back(); }
  [[nodiscard]] Index steps() const { return std::ssize(least_) - 1; }

  /// The steps to reach `target`, at the rate of the latter half of the run.
  [[nodiscard]] double steps_to(double target) const {
    const Index window = steps() - steps() / 2;
    const double rate = std::log(least_[steps() / 2] / least_.back()) / static_cast<double>(window);
    return rate > 0 ? std::log(std::max<double>(least_.back() / target, least_plain_gain)) / rate
                    : unlimited;
  }

 private:
  std::vector<double> least_;
};

template <Number T>
class ResidualRule final : public StoppingRule<T> {
 public:
  /// The last right-hand side may be a probe: b = 0, from a random x. That x dies out if the known
  /// null vectors are all there are, and otherwise ends as another one.
  enum class Probe : std::uint8_t { none, last };

  /// Keeps references to its arguments.
  ResidualRule(const Iterate<T>& iterate, const Columns<T>& columns, Probe probe)
      : iterate_(&iterate),
        columns_(&columns),
        goal_(residual_goal<T>(columns.norms.size())),
        root_d_(std::sqrt(static_cast<double>(columns.norms.size()))),
        probe_(probe == Probe::last ? iterate.X.cols() - 1 : -1),
        trackers_(iterate.X.cols()) {}

  ResidualRule(const WideIterate<T>& iterate, const Columns<T>& columns)
      : ResidualRule(iterate, columns, Probe::none) {
    wide_ = &iterate;
  }

  /// From now on the iteration stalls if it would need more steps than this, or would leave fewer
  /// than `reserve` of those allowed.
  void be_patient(double steps, double reserve) {
    patience_ = steps;
    reserve_ = reserve;
    steps_needed_.reset();
  }

  /// For a better preconditioner, which may find errors that the gradient hardly shows.
  void start_again() {
    trackers_.assign(trackers_.size(), {.must_correct = true});
    null_space_is_whole_ = false;
    steps_to_judge_ = steps_to_judge_a_factor;
  }

  /// Set if the iteration was stopped for being slow.
  [[nodiscard]] std::optional<double> steps_needed() const { return steps_needed_; }
  /// Whether the probe has died out.
  [[nodiscard]] bool null_space_is_whole() const { return null_space_is_whole_; }

  StopReason check(RhsState& state, const Measurement<T>& at) override {
    Tracker& tracker = trackers_[at.rhs];
    const double gradient = gradient_norm(at.gradient);
    tracker.descent.restart(gradient);
    tracker.target = 0;
    if (tracker.history.previous == 0) tracker.first = gradient;
    if (tracker.history.gains_less(gradient, least_correction_gain)) ++tracker.history.failures;
    tracker.history.previous = gradient;
    const bool last_chance = tracker.history.failures >= most_failures;
    if (at.rhs == probe_)
      return judge_probe(state.x_norm, state.r_norm) || last_chance ? StopReason::decided
                                                                    : StopReason::none;
    const bool stable = wide_ != nullptr ? judge_wide(state, at, tracker)
                                         : judge_tall(state, at, gradient, tracker);
    if (stable && (!std::exchange(tracker.must_correct, false) || state.z_norm == 0)) {
      state.epsilon = 0;
      return StopReason::backward_stable;
    }
    tracker.must_correct = false;
    return last_chance ? StopReason::stagnated : StopReason::none;
  }

  [[nodiscard]] bool wants_plain_step() const override { return false; }
  [[nodiscard]] bool restarts_slow_runs() const override { return false; }

  // A gradient that is down to the part that rounding gave it along a null vector would send x far
  // along that vector in a single step, and so cost the residual its digits.
  bool allows(const CgStep<T>& step) override {
    const bool refused =
        step.rhs != probe_ && step.eigenvalue < std::sqrt(u) && is_near_floor(step);
    trackers_[step.rhs].refused = refused;
    return !refused;
  }

  bool ends_correction(RhsState& state, const RhsState& start, const CgStep<T>& step) override {
    Tracker& tracker = trackers_[step.rhs];
    const double gradient = gradient_norm(step.gradient);
    tracker.descent.add(gradient);
    // Below this, the recurrence for the gradient follows only its own rounding errors.
    const double goal = goal_ * data_share(start);
    double target = goal * std::max<double>(state.r_norm, start.r_norm / margin);
    if (wide_ != nullptr) target = goal_ * (start.x_norm + start.b_norm) / margin;
    tracker.target = target;
    if (tracker.refused || has_met_its_floor(step, gradient))
      target = std::max<double>(target, gradient);
    if (step.rhs == probe_) {
      if (gradient <= target || probe_may_be_decided(state, start, step, gradient)) return true;
      target = null_level();
    } else {
      const bool no_residual = wide_ == nullptr && is_resolved(goal_ * tracker.size, start) &&
                               state.r_norm <= goal_ * tracker.size;
      tracker.met =
          no_residual ||
          (gradient <= std::min<double>(target, highest_rounding_floor * goal * state.r_norm) &&
           state.r_norm >= start.r_norm / margin);
      if (no_residual || gradient <= target) return true;
    }
    if (target < tracker.first && target > 0)
      tracker.done = std::log(gradient / tracker.first) / std::log(target / tracker.first);
    return is_slow(state, step.rhs, target);
  }

  [[nodiscard]] double fraction_done(const RhsState& state, Index rhs) const override {
    const bool waited_for = state.reason == StopReason::none && (rhs != probe_ || rhs == 0);
    return waited_for ? std::clamp<double>(trackers_[rhs].done, 0, 1) : 1;
  }

 private:
  static constexpr double u = machine_epsilon<T>;
  /// Between what a recurrence shows and what a fresh residual will.
  static constexpr double margin = 4;
  /// The probe has entries of about 1, so its part along a null vector is below this by chance once
  /// in a million.
  static constexpr double vanished = 1e-6;

  /// The diagonal shows its rate at once. A factor's outlying eigenvalues take some steps to find.
  static constexpr Index steps_to_judge_the_diagonal = 8;
  static constexpr Index steps_to_judge_a_factor = 32;

  struct Tracker {
    ErrorHistory history = {};
    Descent descent = {};
    /// The gradient at the first fresh residual, and the share of the work that is done.
    double first = 0;
    double done = 0;
    /// At the last fresh residual: the norm of x, and what the residual is compared with.
    double x_norm = 0;
    double size = 0;
    /// The gradient that the current correction aims at, or 0 before its first step.
    double target = 0;
    /// Whether the last correction met one of the two tests.
    bool met = false;
    bool must_correct = false;
    bool has_turned = false;
    bool refused = false;
  };

  [[nodiscard]] double gradient_norm(const T* gradient) const {
    return wide_ != nullptr ? wide_->residual_norm(gradient)
                            : scaled_norm(gradient, columns_->inverse_norms);
  }

  // Whether the gradient has been within the last quarter of the digits, or as small as the
  // rounding errors that a long correction leaves in it.
  [[nodiscard]] bool is_near_floor(const CgStep<T>& step) const {
    const Tracker& tracker = trackers_[step.rhs];
    const double least = tracker.descent.least();
    if (least <= tracker.target / std::sqrt(std::sqrt(u))) return true;
    return wide_ == nullptr && step.rhs != probe_ &&
           least <= highest_rounding_floor * goal_ * scaled_norm(step.correction, iterate_->scales);
  }

  // If A is singular, rounding gives the gradient a part that no step can remove, and conjugate
  // gradients turns back once it is down to that. After one such turn, any rise is taken for it.
  bool has_met_its_floor(const CgStep<T>& step, double gradient) {
    constexpr double clear_rise = 8;
    Tracker& tracker = trackers_[step.rhs];
    const double least = tracker.descent.least();
    if (tracker.has_turned && gradient > least && least <= highest_rounding_floor * tracker.target)
      return true;
    if (gradient <= clear_rise * least || !is_near_floor(step)) return false;
    return tracker.has_turned = true;
  }

  // The share of r that is Ax − b and not the ridge term. Only A may be perturbed, and such a
  // change reaches the gradient through that share alone. It falls below this limit only where the
  // ridge is too small to regularize, and A is then tested for a null space.
  [[nodiscard]] double data_share(const RhsState& state) const {
    if (iterate_->problem.options.ridge == 0 || state.r_norm == 0) return 1;
    return std::max<double>(std::sqrt(state.residual_square) / state.r_norm, std::pow(u, 0.25));
  }

  // The recurrence for r subtracts squares, so it resolves only half the digits.
  static bool is_resolved(double r_norm, const RhsState& start) {
    return r_norm >= margin * std::sqrt(u) * start.r_norm;
  }

  bool judge_tall(RhsState& state, const Measurement<T>& at, double gradient,
                  Tracker& tracker) const {
    // An x that has blown up along a null vector must not excuse any residual.
    const double size = std::min<double>(state.x_norm, state.b_norm / std::sqrt(u)) + state.b_norm;
    // Nor must a few huge entries of b, as where a penalty fixes some unknowns.
    const auto plain_x = static_cast<double>(norm(at.x, columns_->norms.size()));
    tracker.size = std::min<double>(size, margin * columns_->typical * plain_x);
    const double r = state.r_norm;
    state.backward_error = gradient == 0 ? 0 : std::min<double>(gradient / r, r / size) / root_d_;
    if (gradient <= goal_ * data_share(state) * r || r <= goal_ * tracker.size) return true;
    const bool shrank = state.x_norm < std::exchange(tracker.x_norm, state.x_norm) / margin;
    if (!std::exchange(tracker.met, false) || shrank ||
        gradient > highest_rounding_floor * goal_ * size)
      return false;
    state.backward_error = std::min<double>(state.backward_error, goal_ / root_d_);
    return true;
  }

  // x lies in the row space by construction, so a small residual is all that it needs.
  bool judge_wide(RhsState& state, const Measurement<T>& at, const Tracker& tracker) const {
    const double error = state.r_norm == 0 ? 0 : state.r_norm / (state.x_norm + state.b_norm);
    state.backward_error = error / root_d_;
    const double allowed = tracker.history.failures > 0 ? highest_rounding_floor * goal_ : goal_;
    return error <= allowed && wide_->holds_each_equation(at.rhs, at.gradient);
  }

  // Below this singular value, a factor of AᴴA cannot tell a direction from a null vector.
  [[nodiscard]] double null_level() const {
    return std::max<double>(8 * std::sqrt(machine_epsilon<double>), margin * columns_->threshold);
  }

  bool judge_probe(double x_norm, double r_norm) {
    null_space_is_whole_ = x_norm <= vanished;
    return null_space_is_whole_ || r_norm <= null_level() * x_norm;
  }

  bool probe_may_be_decided(const RhsState& state, const RhsState& start, const CgStep<T>& step,
                            double gradient) const {
    if (gradient > std::max<double>(vanished, null_level() * start.x_norm)) return false;
    Vector<T> x = iterate_->X.col(probe_);
    add_scaled(x.data(), step.correction, T(1), x.size());
    columns_->null_space.project(x.data());
    const double x_norm = scaled_norm(x.data(), iterate_->scales);
    const double null_residual = null_level() * x_norm / margin;
    if (x_norm <= vanished / 2) return true;
    return (is_resolved(null_residual, start) ? state.r_norm : margin * gradient) <= null_residual;
  }

  bool is_slow(RhsState& state, Index rhs, double target) {
    if (steps_needed_) return true;
    const Descent& descent = trackers_[rhs].descent;
    const double left = static_cast<double>(iterate_->problem.monitor.iterations_left()) - reserve_;
    if (descent.steps() < steps_to_judge_ && left > 0) return false;
    const double steps = descent.steps_to(target);
    if (steps <= std::min<double>(patience_, left)) return false;
    if (patience_ == unlimited) {
      // There is no other way, so only the probe may give up.
      if (rhs != probe_ || descent.steps() < steps_to_judge_a_factor) return false;
      state.reason = StopReason::decided;
      return true;
    }
    steps_needed_ = steps > left ? unlimited : steps;
    state.reason = StopReason::stagnated;
    return true;
  }

  const Iterate<T>* iterate_;
  const WideIterate<T>* wide_ = nullptr;
  const Columns<T>* columns_;
  double goal_;
  double root_d_;
  Index probe_;
  std::vector<Tracker> trackers_;
  double patience_ = unlimited;
  double reserve_ = 0;
  Index steps_to_judge_ = steps_to_judge_the_diagonal;
  std::optional<double> steps_needed_;
  bool null_space_is_whole_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
