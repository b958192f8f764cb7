// When to stop refining a tall problem. The tests hold only for a dense factor, for which A·P is
// nearly orthonormal.
//
// The backward error is estimated at each fresh residual. A solve succeeds in one of these ways:
//   - The estimate is at most u, and the next step would be smaller than the error that QR leaves
//     in x, or has stopped shrinking.
//   - It is at most 8u, and x came from QR or the last correction gained little. After three
//     corrections with no gain the limit is 64u, and above that the solve has stalled.
//   - The factor is so nearly exact that one more step leaves far less than u. That step is taken,
//     with no pass after it.
//   - An epsilon was asked for, and excess_bound shows that the residual meets it.
// The factor may leave out directions, so each way also needs a test that does not use it. Every
// entry of the gradient must be as small as the rank tolerance allows.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/solve/refine/error_estimate.hpp>
#include <sketchls/solve/refine/stopping_rule.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Where the first x came from.
enum class Start : std::uint8_t { guess, householder_qr };

template <Number T>
class TallRule final : public StoppingRule<T> {
  static constexpr double u = machine_epsilon<T>;

 public:
  /// Keeps references to its arguments.
  TallRule(const Iterate<T>& iterate, const DenseFactorization<T>& M, Start start)
      : M_(&M),
        monitor_(&iterate.problem.monitor),
        first_iteration_(monitor_->iterations()),
        scales_(&iterate.scales),
        estimate_(M.factor, iterate.scales, iterate.problem.shape.rows),
        epsilon_(iterate.problem.options.epsilon),
        tolerance_(gradient_margin * std::max<double>(iterate.problem.request.rule.tolerance,
                                                      default_rank_tolerance<T>(M.factor.cols()))),
        start_(start),
        eigenvalue_(eigenvalue_bound(M.route)),
        histories_(iterate.states.size()),
        plain_steps_(M.route.method != Method::sketch || M.route.corrected_share == 1) {}

  StopReason check(RhsState& state, const Measurement<T>& at) override {
    ErrorHistory& history = histories_[at.rhs];
    const StopReason reason = judge(state, at, history);
    if (reason == StopReason::backward_stable || reason == StopReason::one_step_away)
      state.epsilon = 0;
    if (reason == StopReason::none && history.gains_less(state.z_norm, least_plain_gain))
      plain_steps_ = false;
    history.previous = state.z_norm;
    return reason;
  }

  [[nodiscard]] bool wants_plain_step() const override { return plain_steps_ || polishing_; }

  bool ends_correction(RhsState& state, const RhsState& start, const CgStep<T>& step) override {
    // Rounding in a long correction limits what this run can reach, whatever the recurrence says.
    state.x_norm = std::max<double>(start.x_norm, scaled_norm(step.correction, *scales_));
    // A sketch that lengthens vectors more than it should makes z look too small.
    eigenvalue_ = std::min<double>(eigenvalue_, step.eigenvalue);
    if (M_->route.is_sample() && has_missed_rows(step)) {
      state.reason = StopReason::stagnated;
      return true;
    }
    if (epsilon_ > 0 && proves_epsilon(state, state.z_norm)) {
      // The recurrence is as good as a fresh pass while it stays far above its own errors, unless
      // the factor leaves out directions.
      constexpr double margin = 4;
      if (!M_->factor.deficient() && state.r_norm > start.r_norm / margin &&
          proves_epsilon(state, state.z_norm + margin * estimate_.rounding_in_z(state))) {
        state.reason = StopReason::within_epsilon;
      }
      return true;
    }
    const double negligible = below_rounding * u * estimate_.warranted_share(start);
    if (state.z_norm <= negligible * estimate_.scale(state)) return true;
    // The fresh residual adds its own rounding errors, so it must find room in both of its tests.
    return estimate_.backward_bound(state) <= negligible / 2 &&
           estimate_.as_accurate_as_qr(state, step.next_step, below_rounding);
  }

 private:
  /// The gradient along a dropped column may exceed the rank tolerance by this factor, since that
  /// column's distance from the others was measured on a sketch or in a mixture.
  static constexpr double gradient_margin = 16;

  // Whether A holds rows that matter and that the sample lacks. A few would cost only a step each.
  // But rows that outweigh all the others may be heavy ones, which need a route of their own.
  [[nodiscard]] bool has_missed_rows(const CgStep<T>& step) const {
    return monitor_->iterations() - first_iteration_ > M_->route.most_passes ||
           step.eigenvalue > abs_squared(heavy_ratio(M_->factor.cols()));
  }

  StopReason judge(RhsState& state, const Measurement<T>& at, ErrorHistory& history) {
    // How much a sketch may lengthen a column, or the preconditioner shorten z.
    constexpr double distortion = 4;
    const auto is_stationary_after_step = [&] {
      return estimate_.is_stationary(state, at, tolerance_, distortion * state.z_norm);
    };
    if (proves_epsilon(state, state.z_norm) && is_stationary_after_step())
      return StopReason::within_epsilon;
    if (one_step_suffices(state, history) && is_stationary_after_step()) {
      // A prediction for the x after the step.
      state.backward_error = std::min<double>(estimate_.backward_bound(state), u);
      return StopReason::one_step_away;
    }
    const double error = std::sqrt(eigenvalue_bound(M_->route) / eigenvalue_) *
                         estimate_.backward_error(state, at.gradient);
    const double error_before = std::exchange(state.backward_error, error);
    const bool stagnating = history.gains_less(state.z_norm, least_correction_gain);
    const bool failed = stagnating && error > error_before / 2;
    if (failed) ++history.failures;
    // A row-wise factor's x is final, since a correction would be accurate only in norm.
    // Polishing is the exception, as it changes only what the ridge holds.
    const bool row_wise = M_->factor.is_row_wise();
    const bool last_chance = history.failures >= most_failures || row_wise;
    const bool from_qr = history.previous == 0 && start_ == Start::householder_qr &&
                         estimate_.warranted_share(state) > 1 / rounding_floor;
    // The less that more work can gain, the larger the backward error that is accepted.
    const bool converged =
        error <= u && (stagnating || estimate_.as_accurate_as_qr(state, at.step));
    const bool at_rounding_floor = error <= rounding_floor * u && (failed || from_qr);
    const bool acceptable_at_last = error <= highest_rounding_floor * u && last_chance;
    const bool accepted = converged || at_rounding_floor || acceptable_at_last;
    if (accepted && estimate_.is_stationary(state, at, tolerance_, 0))
      return StopReason::backward_stable;
    // What is left then lies in columns that the ridge dwarfs. There M is exact, and conjugate
    // gradients would be led astray by the rounding errors in the others.
    polishing_ = polishing_ || accepted;
    const bool may_polish =
        row_wise && accepted && history.previous == 0 && M_->factor.is_held_by_ridge();
    return last_chance && !may_polish ? StopReason::stagnated : StopReason::none;
  }

  // Records the bound on the residual that this z gives, and tells whether it is the one asked for.
  bool proves_epsilon(RhsState& state, double z) const {
    state.epsilon = excess_bound(state.r_norm, z, eigenvalue_);
    if (epsilon_ == 0 || state.epsilon > epsilon_) return false;
    state.backward_error = estimate_.backward_bound(state);
    state.epsilon = std::max<double>(state.epsilon, std::min<double>(u, epsilon_));
    return true;
  }

  // Whether M is so nearly exact that a step leaves far less than rounding error.
  [[nodiscard]] bool one_step_suffices(const RhsState& state, const ErrorHistory& history) const {
    if (!M_->contraction || M_->factor.is_row_wise()) return false;
    // Margins on the contraction factor. Long sums make the prediction a few times too small, and
    // the next step may gain less than the last. With no step seen yet, both margins apply.
    constexpr double predicted_margin = 4;
    constexpr double observed_margin = first_step_margin / predicted_margin;
    const double contraction =
        history.previous > 0 ? std::max<double>(predicted_margin * *M_->contraction,
                                                observed_margin * state.z_norm / history.previous)
                             : first_step_margin * *M_->contraction;
    const double scale = estimate_.scale(state);
    return contraction < 1 &&
           contraction * state.z_norm <=
               below_rounding * u * estimate_.warranted_share(state) * scale &&
           state.z_norm <= longest_unchecked_step * scale * M_->factor.smallest();
  }

  const DenseFactorization<T>* M_;
  const Monitor* monitor_;
  Index first_iteration_;
  const Vector<double>* scales_;
  ErrorEstimate<T> estimate_;
  double epsilon_;
  double tolerance_;
  Start start_;
  /// The preconditioner's bound, or a smaller eigenvalue that conjugate gradients has met.
  double eigenvalue_;
  std::vector<ErrorHistory> histories_;
  bool plain_steps_;
  bool polishing_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
