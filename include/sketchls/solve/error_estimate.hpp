// How good an iterate is, from what one pass gives and from the factor in place of A.
//
// Everything is measured as if A had unit columns, so ‖A‖_F = √d. z = Pᴴ·Aᴴr, and ‖z‖ is about
// ‖A(x − x*)‖.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/solve/factor.hpp>
#include <sketchls/solve/solution.hpp>
#include <utility>
#include <vector>

namespace sketchls::detail {

/// The norms of one right-hand side's b, x, r and z.
struct Sizes {
  double b = 0;
  double x = 0;
  double r = 0;
  double z = 0;
};

/// The least ε with ‖r‖ ≤ (1 + ε)·min that follows from min² ≥ ‖r‖² − stretch·‖z‖².
inline double excess_bound(const Sizes& sizes, double stretch) {
  if (sizes.z == 0) return 0;
  if (sizes.z * std::sqrt(stretch) >= sizes.r) return Summary::unknown;
  const double share = stretch * (sizes.z / sizes.r) * (sizes.z / sizes.r);
  return share < 1 ? std::expm1(-std::log1p(-share) / 2) : Summary::unknown;
}

template <Number T>
class ErrorEstimate {
 public:
  static constexpr double u = machine_epsilon<T>;

  ErrorEstimate(const Factor<T>& factor, Index rows)
      : factor_(&factor),
        root_d_(std::sqrt(static_cast<double>(factor.cols()))),
        root_n_(std::sqrt(static_cast<double>(std::max<Index>(rows, factor.cols())))) {}

  /// 1/t in Karlson and Waldén's formula. Rounding x alone leaves a z of u times this.
  [[nodiscard]] double scale(const Sizes& sizes) const {
    return std::sqrt(sizes.x * sizes.x + sizes.b * sizes.b / (root_d_ * root_d_));
  }

  /// A bound on backward_error that costs nothing.
  [[nodiscard]] double backward_bound(const Sizes& sizes) const {
    return sizes.z == 0 ? 0 : sizes.z / (scale(sizes) * root_d_);
  }

  /// Karlson and Waldén's t·‖(RᴴR + t²‖r‖²)^(−1/2)·Rᴴz‖/‖A‖_F, or a cheaper bound on it if that is
  /// no more than `enough`.
  double backward_error(const Sizes& sizes, const T* z, double enough) {
    double bound = backward_bound(sizes);
    if (bound <= enough || sizes.r == 0) return bound;
    Matrix<T> g = column(z);
    multiply_upper_adjoint(factor_->R(), g.data());
    bound = std::min<double>(bound, length(g) / (sizes.r * root_d_));
    const double shift = sizes.r / scale(sizes);
    const Extremes<T>& extremes = factor_->extremes();
    // Outside the range of the singular values, one of the two bounds is sharp.
    if (bound <= enough || shift < extremes.smallest / 4 || shift > extremes.largest) return bound;
    solve_upper_adjoint(tile_of(shifted_factor(shift)), tile_of(g));
    return std::min<double>(bound, length(g) / (scale(sizes) * root_d_));
  }

  /// Whether the step that z calls for is within the error that Householder QR would leave in x.
  [[nodiscard]] bool as_near_as_qr(const Sizes& sizes, const T* z) const {
    const double inverse = 1 / factor_->extremes().smallest;
    const double allowed = u * (sizes.x * std::max<double>(1, inverse / root_n_) +
                                sizes.r * inverse * std::max<double>(inverse, root_d_) / root_n_);
    if (sizes.z * inverse <= allowed) return true;
    Matrix<T> step = column(z);
    solve_upper(factor_->R(), tile_of(step));
    return length(step) <= allowed;
  }

  /// About the most that rounding adds to ‖z‖ in one pass.
  [[nodiscard]] double noise(const Sizes& sizes) const {
    return u * root_d_ * (sizes.x + sizes.r / factor_->extremes().smallest);
  }

 private:
  static double length(const Matrix<T>& v) { return static_cast<double>(norm(v.data(), v.size())); }

  [[nodiscard]] Matrix<T> column(const T* z) const {
    Matrix<T> v(factor_->rank(), 1);
    std::copy_n(z, v.size(), v.data());
    return v;
  }

  // The shift is rounded down to a power of four, which errs on the safe side and lets passes and
  // right-hand sides share a few factors.
  const Matrix<T>& shifted_factor(double shift) {
    const int exponent = std::ilogb(shift) & ~1;
    for (const auto& [known, R] : shifted_) {
      if (known == exponent) return R;
    }
    constexpr std::size_t most_kept = 3;
    if (shifted_.size() == most_kept) shifted_.erase(shifted_.begin());
    Matrix<T> R(factor_->rank(), factor_->rank());
    copy_tile(tile_of(R), factor_->R());
    return shifted_.emplace_back(exponent, shifted(std::move(R), std::ldexp(1.0, exponent))).second;
  }

  const Factor<T>* factor_;
  double root_d_;
  double root_n_;
  std::vector<std::pair<int, Matrix<T>>> shifted_;
};

}  // namespace sketchls::detail
