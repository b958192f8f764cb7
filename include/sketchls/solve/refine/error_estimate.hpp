// How good an x is, from what one pass gives and from the dense factor in place of A (Karlson and
// Waldén). Everything is measured as if [A; √λ·I] had unit columns.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <sketchls/solve/refine/stopping_rule.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The least ε with r ≤ (1 + ε)·min that follows from min² ≥ r² − z²/eigenvalue, where `eigenvalue`
/// is the preconditioner's bound.
inline double excess_bound(double r, double z, double eigenvalue) {
  if (z == 0) return 0;
  if (z >= r * std::sqrt(eigenvalue)) return Summary::unknown;
  const double removable = (z / r) * (z / r) / eigenvalue;
  return removable < 1 ? std::expm1(-std::log1p(-removable) / 2) : Summary::unknown;
}

template <Number T>
class ErrorEstimate {
  static constexpr double u = machine_epsilon<T>;

 public:
  /// For an A with that many rows. Keeps references to the factor and to the iterate's scales.
  ErrorEstimate(const TriangularFactor<T>& factor, const Vector<double>& scales, Index rows)
      : factor_(&factor),
        scales_(&scales),
        root_d_(std::sqrt(static_cast<double>(factor.cols()))),
        root_n_(std::sqrt(static_cast<double>(std::max<Index>(rows, factor.cols())))) {
    if (factor.ridge == 0) return;
    is_held_by_ridge_ = factor.is_held_by_ridge();
    Vector<double> shares = factor.norms;
    for (Index j = 0; j < shares.size(); ++j) shares[j] /= scales[j];
    data_share_ = std::max<double>(norm(shares.data(), shares.size()) / root_d_, 1e-300);
  }

  /// 1/t = √(‖x‖² + ‖b‖²/‖A‖_F²), where t weighs a change to b against one to A. Rounding alone
  /// leaves a z of u times this.
  [[nodiscard]] double scale(const RhsState& state) const {
    return joint_norm(state.x_norm, data_share_ * state.b_norm / root_d_);
  }

  /// The share of the usual error in x that A's own rounding errors account for. Householder QR of
  /// [A; √λ·I] also rounds the ridge, and so loses κ·u along a direction that only the ridge holds.
  /// A change of A reaches that direction through the residual alone, which may be tiny.
  [[nodiscard]] double warranted_share(const RhsState& state) const {
    if (!is_held_by_ridge_ || state.r_norm == 0) return 1;
    return std::clamp<double>(std::sqrt(state.residual_square) / scale(state), std::sqrt(u), 1);
  }

  /// A bound on backward_error that costs nothing.
  [[nodiscard]] double backward_bound(const RhsState& state) const {
    const double least = std::min<double>(state.z_norm, state.r_norm);
    return least == 0 ? 0 : least / (scale(state) * root_d_);
  }

  /// t·‖(RᴴR + t²r²)^(−1/2)·gradient‖/‖A‖_F, or a cheaper bound on it if that is no more than u.
  double backward_error(const RhsState& state, const T* gradient) {
    double bound = backward_bound(state);
    if (bound <= u) return bound;
    Matrix<T> g = factor_->to_coordinates({gradient, factor_->cols(), 1, 1, factor_->cols()});
    bound = std::min<double>(bound, column_norm(g, 0) / (state.r_norm * root_d_ * data_share_));
    const double shift = state.r_norm / scale(state);
    const ExtremeSingularValues<T>& extremes = factor_->triangle.extremes;
    // Outside the range of the singular values, one of the two bounds is sharp.
    if (bound <= u || shift < extremes.smallest / 4 || shift > extremes.largest) return bound;
    // A factorisation is not worth it if it can neither pass a test nor change the figure by much.
    const double least =
        column_norm(g, 0) / (joint_norm(extremes.largest, shift) * scale(state) * root_d_);
    constexpr double most_slack = 4;
    if (least > most_slack * highest_rounding_floor * u && bound <= most_slack * least)
      return bound;
    solve_upper_adjoint(tile_of(shifted_factor(shift)), tile_of(g));
    return std::min<double>(bound, column_norm(g, 0) / (scale(state) * root_d_));
  }

  /// Whether the next step is within `part` of the error that Householder QR would leave in x
  /// (Wedin's bound, with rounding errors that point anywhere among the n rows).
  [[nodiscard]] bool as_accurate_as_qr(const RhsState& state, const T* step,
                                       double part = 1) const {
    const double inverse = 1 / factor_->smallest();
    const double share = warranted_share(state);
    const double from_x = state.x_norm * std::max<double>(1, share * inverse / root_n_);
    const double from_r =
        share * data_share_ * state.r_norm * inverse * std::max<double>(inverse, root_d_) / root_n_;
    return scaled_norm(step, *scales_) <= part * u * (from_x + from_r);
  }

  /// About the most that rounding adds to z in one pass.
  [[nodiscard]] double rounding_in_z(const RhsState& state) const {
    return u * root_d_ * (state.x_norm + state.r_norm / factor_->smallest());
  }

  /// Whether every entry of the gradient is as small as `tolerance` and a step of size z allow.
  /// This does not rely on the factor's R or its row space, so it holds x to the whole problem.
  [[nodiscard]] bool is_stationary(const RhsState& state, const Measurement<T>& at,
                                   double tolerance, double z) const {
    const Vector<double>& norms =
        factor_->deficient() ? factor_->dependence.scales : factor_->norms;
    for (Index j = 0; j < factor_->cols(); ++j) {
      const double data =
          std::max<double>(norms[j], factor_->norms[j]) * (state.b_norm + root_d_ * state.x_norm);
      const double ridge = factor_->ridge * static_cast<double>(std::abs(at.x[j]));
      // A coefficient that underflowed leaves this much.
      const double underflow =
          factor_->ridge * static_cast<double>((std::numeric_limits<RealOf<T>>::min)());
      const double allowed = tolerance * (data + ridge) + underflow + (*scales_)[j] * z;
      if (static_cast<double>(std::abs(at.gradient[j])) > allowed) return false;
    }
    return true;
  }

 private:
  struct Shifted {
    int exponent = 0;
    Matrix<T> R;
  };
  static constexpr int most_shifts_kept = 3;

  // The shift is rounded down to a power of four, which errs on the safe side and lets passes and
  // right-hand sides share a few factors.
  const Matrix<T>& shifted_factor(double shift) {
    const int exponent = std::ilogb(shift) & ~1;
    for (const Shifted& known : shifted_) {
      if (known.R.size() > 0 && known.exponent == exponent) return known.R;
    }
    Shifted& oldest = shifted_[shifts_made_++ % most_shifts_kept];
    oldest.exponent = exponent;
    return oldest.R = with_ridge(matrix_of(factor_->triangle.R()), std::ldexp(1.0, exponent));
  }

  const TriangularFactor<T>* factor_;
  const Vector<double>* scales_;
  double root_d_;
  double root_n_;
  /// ‖A‖_F ÷ ‖[A; √λ·I]‖_F. Rounding errors come from A and b, never from the ridge.
  double data_share_ = 1;
  bool is_held_by_ridge_ = false;
  Shifted shifted_[most_shifts_kept];
  int shifts_made_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
