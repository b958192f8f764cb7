// A number as the sum of two doubles, by the error-free sums and products of Knuth and Dekker.
#pragma once

#include <cmath>
#include <sketchls/core/build.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Sums of products come out as if they were computed with twice the digits of a double.
class DoubleDouble {
 public:
  // NOLINTNEXTLINE(misc-explicit-constructor): it stands in for long double
  DoubleDouble(double high = 0, double low = 0) : high_(high), low_(low) {}

  explicit operator double() const { return high_ + low_; }

  DoubleDouble operator*(DoubleDouble other) const {
    const double product = high_ * other.high_;
    const double error = std::fma(high_, other.high_, -product);
    return {product, error + high_ * other.low_ + low_ * (other.high_ + other.low_)};
  }

  void operator+=(DoubleDouble other) {
    const double sum = high_ + other.high_;
    const double taken = sum - high_;
    low_ += (high_ - (sum - taken)) + (other.high_ - taken) + other.low_;
    high_ = sum;
  }

  void operator-=(DoubleDouble other) { *this += {-other.high_, -other.low_}; }

 private:
  double high_;
  double low_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
