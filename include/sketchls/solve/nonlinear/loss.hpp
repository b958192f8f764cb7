// The cost ½·Σρ(rᵢ) at a point, and the derivatives of the losses.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/linalg/sparse/heavy_rows.hpp>
#include <sketchls/solve/nonlinear/nonlinear_options.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

struct LossFunction {
  Loss kind = Loss::squared;
  double scale = 1;

  /// √ρ(r), with the sign of r.
  [[nodiscard]] double root(double r) const {
    const double t = std::abs(r) / scale;
    if (kind == Loss::huber && t > 1) return std::copysign(scale * std::sqrt(2 * t - 1), r);
    // Outside these bounds t² is lost beside 1, or 1 beside t².
    constexpr double least = 1e-9;
    if (kind != Loss::cauchy || t < least) return r;
    return std::copysign(scale * std::sqrt(t < 1 / least ? std::log1p(t * t) : 2 * std::log(t)), r);
  }

  /// ψ(r)/r for ψ = ρ′/2: the weight with which r² has the gradient of ρ.
  [[nodiscard]] double weight(double r) const {
    const double t = std::abs(r) / scale;
    if (kind == Loss::huber) return t > 1 ? 1 / t : 1;
    return kind == Loss::cauchy ? 1 / (1 + t * t) : 1;
  }

  /// ψ′(r).
  [[nodiscard]] double curvature(double r) const {
    const double w = weight(r);
    if (kind == Loss::huber) return w < 1 ? 0 : 1;
    return w * (2 * w - 1);
  }
};

/// A residual above this dwarfs most of the others, as far as a sample of them shows.
template <std::floating_point T>
double least_wild(const Vector<T>& residuals) {
  constexpr double times_the_median = 1024;
  return times_the_median *
         sampled_median(residuals.size(), [&](Index i) { return std::abs(double{residuals[i]}); });
}

template <std::floating_point T>
struct Point {
  Vector<T> x;
  Vector<T> residuals;
  /// √ρ of each. It is empty for the squared loss.
  Vector<T> loss_roots;
  /// √(2·cost), which unlike the cost is in range whenever the residuals are.
  double size = 0;

  Point() = default;

  Point(Vector<T> place, Vector<T> values, const LossFunction& loss)
      : x(std::move(place)), residuals(std::move(values)) {
    if (loss.kind != Loss::squared) {
      loss_roots.resize(residuals.size());
      for (Index i = 0; i < residuals.size(); ++i)
        loss_roots[i] = static_cast<T>(loss.root(residuals[i]));
    }
    size = column_norms(DenseBlocks<T>(tile_of(roots())))[0];
  }

  [[nodiscard]] const Vector<T>& roots() const {
    return loss_roots.size() > 0 ? loss_roots : residuals;
  }
  [[nodiscard]] double cost() const { return size * size / 2; }

  /// The share of this cost that is gone at `other`. It is summed term by term, which keeps digits
  /// that the difference of the two costs would lose.
  [[nodiscard]] double decrease_to(const Point& other) const {
    constexpr double plain_to_see = 0.01;
    constexpr double largest_ratio = 1e50;
    if (!is_finite(other.size)) return -largest_ratio;
    const double ratio = std::min<double>(other.size / size, largest_ratio);
    if (std::abs(1 - ratio) > plain_to_see) return 1 - ratio * ratio;
    const T* before = roots().data();
    const T* after = other.roots().data();
    const double unit = unit_scale(size);
    const Chunks chunks(residuals.size(), least_task_entries);
    double total = 0;
    parallel_reduce<double>(
        chunks.count(),
        [&](double& part, Index c) {
          double sum = 0;
          for (Index i = chunks.begin(c); i < chunks.end(c); ++i)
            sum += (unit * before[i] - unit * after[i]) * (unit * before[i] + unit * after[i]);
          part = sum;
        },
        [&](double part, Index) { total += part; });
    return total / abs_squared(unit * size);
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
