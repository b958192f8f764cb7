// Whether x is backward stable, by tests that hold whatever the preconditioner is.
//
// With unit columns, x has a backward error of at most ‖Aᴴr‖/(‖A‖‖r‖) (Stewart), and of at most
// ‖r‖/(‖A‖‖x‖ + ‖b‖) (Rigal and Gaches). Where r is small but not negligible, rounding keeps both
// above u. It is then enough that the correction from one fresh residual meets one of them, and
// that the next fresh gradient is as small as rounding allows. With an exact factor,
// the preconditioned gradient is the part of r in the range of A, and may stand for r.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/sparse/columns.hpp>
#include <sketchls/solve/refine/stopping_rule.hpp>
#include <sketchls/solve/refine/wide_iterate.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The factor that is kept between what a recurrence shows and what a fresh residual should.
inline constexpr double recurrence_margin = 4;

/// The backward error to reach, as a share of one column's norm. That is u·‖A‖_F, but does not grow
/// beyond an eighth of the digits.
template <Number T>
double residual_goal(Index d) {
  constexpr double u = machine_epsilon<T>;
  return u * std::clamp<double>(std::sqrt(static_cast<double>(d)), 2, std::pow(u, -1.0 / 8));
}

/// Whether the recurrence for r can show a norm this small. It subtracts squares from that at the
/// start, so it resolves only half the digits.
template <Number T>
bool recurrence_resolves(double r_norm, const RhsState& start) {
  return r_norm >= recurrence_margin * std::sqrt(machine_epsilon<T>) * start.r_norm;
}

/// The test for one right-hand side. It keeps references to its arguments.
template <Number T>
class BackwardErrorTest {
 public:
  /// `wide` is null in the tall form.
  BackwardErrorTest(const Columns<T>& columns, double ridge, const WideIterate<T>* wide)
      : columns_(&columns),
        wide_(wide),
        has_ridge_(ridge > 0),
        goal_(residual_goal<T>(columns.norms.size())),
        highest_floor_(highest_rounding_floor * goal_),
        root_d_(std::sqrt(static_cast<double>(columns.norms.size()))) {}

  /// A direction that is only just not null may hold all of r, and yet show no more in the gradient
  /// than the rank tolerance.
  void beware_of_weak_directions() {
    highest_floor_ = std::clamp<double>(columns_->threshold, rounding_floor * goal_,
                                        highest_rounding_floor * goal_);
  }

  /// With unit columns.
  [[nodiscard]] double gradient_norm(const T* gradient) const {
    return wide_ != nullptr ? wide_->residual_norm(gradient)
                            : scaled_norm(gradient, columns_->inverse_norms);
  }

  struct Circumstances {
    /// Whether a correction has failed to gain, and whether the preconditioner is exact.
    bool has_stalled = false;
    bool is_exact = false;
  };

  /// Judges a fresh residual, whose gradient has that norm, and records its backward error.
  bool passes(RhsState& state, const Measurement<T>& at, double gradient, Circumstances now) {
    return wide_ != nullptr ? passes_wide(state, at, now.has_stalled)
                            : passes_tall(state, at, gradient, now);
  }

  /// The gradient that a correction should reach. Below it, the recurrence for the gradient would
  /// follow only its own rounding errors.
  [[nodiscard]] double target(const RhsState& state, const RhsState& start) const {
    if (wide_ != nullptr) return goal_ * (start.x_norm + start.b_norm) / recurrence_margin;
    return goal_ * data_share(start) *
           std::max<double>(state.r_norm, start.r_norm / recurrence_margin);
  }

  /// Whether a correction is done, when it can reach no gradient below `reachable`. Notes for the
  /// next fresh residual whether it met one of the two tests.
  bool ends_correction(const RhsState& state, const RhsState& start, double gradient,
                       double reachable) {
    const double negligible = goal_ * size_;
    const bool no_residual =
        wide_ == nullptr && recurrence_resolves<T>(negligible, start) && state.r_norm <= negligible;
    const double highest = highest_floor_ * data_share(start) * state.r_norm;
    correction_passed_ = no_residual || (gradient <= std::min<double>(reachable, highest) &&
                                         state.r_norm >= start.r_norm / recurrence_margin);
    correction_error_ = no_residual ? state.r_norm / size_ : gradient / state.r_norm;
    return no_residual || gradient <= reachable;
  }

 private:
  static constexpr double u = machine_epsilon<T>;

  // The share of r that is Ax − b and not the ridge term. Only A may be perturbed, and such a
  // change reaches the gradient through that share alone. It falls below this limit only where the
  // ridge is too small to regularize, and A is then tested for a null space.
  [[nodiscard]] double data_share(const RhsState& state) const {
    if (!has_ridge_ || state.r_norm == 0) return 1;
    return std::max<double>(std::sqrt(state.residual_square) / state.r_norm, std::pow(u, 0.25));
  }

  bool passes_tall(RhsState& state, const Measurement<T>& at, double gradient, Circumstances now) {
    // An x that has blown up along a null vector must not excuse any residual.
    const double size = std::min<double>(state.x_norm, state.b_norm / std::sqrt(u)) + state.b_norm;
    // Nor must a few huge entries of b, as where a penalty fixes some unknowns.
    const auto plain_x = static_cast<double>(norm(at.x, columns_->norms.size()));
    size_ = std::min<double>(size, recurrence_margin * columns_->typical * plain_x);
    const double r = state.r_norm;
    const double removable = now.is_exact ? std::min<double>(r, state.z_norm) : r;
    const double whole = state.x_norm + state.b_norm;
    state.backward_error =
        gradient == 0 ? 0 : std::min<double>(gradient / r, removable / whole) / root_d_;
    // What an exact factor fails to remove are the rounding errors of the residual itself.
    const double allowed = now.is_exact && now.has_stalled ? highest_rounding_floor * goal_ : goal_;
    if (gradient <= goal_ * data_share(state) * r || removable <= allowed * size_) return true;

    // A correction that took away most of x has left rounding errors of the old size.
    const bool shrank = state.x_norm < std::exchange(x_norm_, state.x_norm) / recurrence_margin;
    if (!std::exchange(correction_passed_, false) || shrank ||
        gradient > highest_rounding_floor * goal_ * size)
      return false;
    // What the correction left, and what rounding has added to it since.
    state.backward_error =
        std::min<double>(state.backward_error, (correction_error_ + gradient / whole) / root_d_);
    return true;
  }

  // x lies in the row space by construction, so a small residual is all that it needs.
  bool passes_wide(RhsState& state, const Measurement<T>& at, bool has_stalled) const {
    const double error = state.r_norm == 0 ? 0 : state.r_norm / (state.x_norm + state.b_norm);
    state.backward_error = error / root_d_;
    const double allowed = has_stalled ? highest_rounding_floor * goal_ : goal_;
    return error <= allowed && wide_->holds_each_equation(at.rhs, at.gradient);
  }

  const Columns<T>* columns_;
  const WideIterate<T>* wide_;
  bool has_ridge_;
  double goal_;
  /// The largest gradient, over the residual, at which a correction may end and pass.
  double highest_floor_;
  double root_d_;
  /// At the last fresh residual: the norm of x, and what the residual is compared with.
  double x_norm_ = 0;
  double size_ = 0;
  /// The last correction, by its recurrences.
  bool correction_passed_ = false;
  double correction_error_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
