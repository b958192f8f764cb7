// How far the linear model is trusted: the region ‖D·p‖ ≤ radius, and how it follows the ratio of a
// step's actual decrease to its predicted one (Moré, 1978).
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/solve/nonlinear/step_solver.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A step is taken above the first ratio. The region shrinks below the second, and grows above the
/// third. They are Moré's.
inline constexpr double least_ratio = 1e-4;
inline constexpr double poor_ratio = 0.25;
inline constexpr double good_ratio = 0.75;

template <std::floating_point T>
bool is_good(const Step<T>& step, double decrease) {
  return decrease >= good_ratio * step.predicted;
}

template <std::floating_point T>
class TrustRegion {
 public:
  explicit TrustRegion(Index d) : scales_(Vector<double>::Zero(d)) {}

  /// D: the largest norm that each column has had, so that an entry whose effect fades stays bound.
  [[nodiscard]] const Vector<double>& scales() const { return scales_; }
  [[nodiscard]] double radius() const { return radius_; }
  /// A guess at the damping that suits the radius.
  [[nodiscard]] double damping() const { return damping_; }
  /// For Linearization. At 1 the model lies above a robust cost, which is safe but slow.
  [[nodiscard]] double least_curvature() const { return least_curvature_; }
  /// Whether the last step was undamped and moderate, and went as predicted.
  [[nodiscard]] bool trusts_gauss_newton() const { return trusts_gauss_newton_; }
  /// Whether the last step had to be taken back. It tells that once.
  bool has_retreated() { return std::exchange(has_retreated_, false); }

  /// Takes in the norms of a new Jacobian's columns. The first step may be as long as x itself. An
  /// entry whose column is all but zero at first would be thrown far away, so the scales start at a
  /// share of the `plain` ones at least.
  void rescale(const Vector<double>& norms, const Vector<double>& plain, const Point<T>& at) {
    // The entries share the residuals among them. With a tenth of this, a decay whose amplitude
    // starts near 0 ends on a plateau.
    const double least_share =
        radius_ > 0 ? 0 : 0.2 / std::sqrt(static_cast<double>(norms.size() + 1));
    for (Index j = 0; j < norms.size(); ++j)
      scales_[j] = std::max<double>({scales_[j], norms[j], least_share * plain[j]});
    if (radius_ > 0) return;
    radius_ = scaled_norm(at.x.data(), scales_);
    if (radius_ == 0 || !is_finite(radius_)) radius_ = largest_radius;
  }

  void accept(const Step<T>& step, double decrease) {
    const double ratio = decrease / step.predicted;
    last_length_ = step.length;
    // After a step that removed most of the residuals, the Jacobian is seldom like the last.
    constexpr double largest_change = 0.5;
    trusts_gauss_newton_ = step.damping == 0 && ratio >= good_ratio && step.change < largest_change;
    if (ratio < poor_ratio) return reject(step, decrease);
    // Where the model was all but exact, doubling would take many steps to find its limit.
    constexpr double all_but_exact = 1e-3;
    constexpr double leap = 8;
    const double growth = std::abs(ratio - 1) < all_but_exact ? leap : ratio >= good_ratio ? 2 : 1;
    resize(step, std::max<double>(radius_, growth * step.length));
    // A decrease beyond the prediction shows that the model has too much curvature.
    constexpr double too_cautious = 1.05;
    constexpr double smallest_curvature = 1.0 / 1024;
    if (ratio > too_cautious)
      least_curvature_ = std::max<double>(least_curvature_ / curvature_factor, smallest_curvature);
  }

  /// Shrinks to the minimum of the parabola that has the step's slope and its actual decrease.
  void reject(const Step<T>& step, double decrease) {
    const double slope = (step.predicted + step.change * step.change) / 2;
    const double share = decrease >= 0 ? 0.5 : slope / (2 * slope - decrease);
    resize(step, std::max<double>(share, deepest_cut) * std::min<double>(radius_, step.length));
    least_curvature_ = std::min<double>(least_curvature_ * curvature_factor, 1);
    trusts_gauss_newton_ = false;
  }

  /// For a step that was accepted, but led to a Jacobian that is not finite.
  void retreat() {
    radius_ = std::min<double>(radius_, last_length_) * deepest_cut;
    has_retreated_ = true;
    trusts_gauss_newton_ = false;
  }

  /// For a region so small that the cost cannot judge its steps. Returns whether it could grow.
  bool widen() {
    constexpr double factor = 1024;
    if (radius_ >= largest_radius) return false;
    radius_ = std::min<double>(factor * radius_, largest_radius);
    damping_ /= factor;
    return true;
  }

  void distrust_gauss_newton() { trusts_gauss_newton_ = false; }

  /// Forgets all that it has learnt.
  void restart() { *this = TrustRegion(scales_.size()); }

 private:
  static constexpr double largest_radius = unlimited / 1e6;
  static constexpr double deepest_cut = 0.25;
  static constexpr double curvature_factor = 4;

  void resize(const Step<T>& step, double radius) {
    radius_ = std::min<double>(radius, largest_radius);
    damping_ = radius_ > 0 ? step.damping * (step.length / radius_) : 0;
  }

  Vector<double> scales_;

  /// 0 before the first Jacobian.
  double radius_ = 0;
  double damping_ = 0;
  double last_length_ = 0;
  double least_curvature_ = 1;
  bool trusts_gauss_newton_ = false;
  bool has_retreated_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
