// Loops over one or two contiguous vectors.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <sketchls/kernel/simd/simd.hpp>

namespace sketchls::detail {

/// xᴴy. Long vectors are summed in runs, so that the error grows slowly with the length.
template <Number T>
T dot(const T* x, const T* y, Index size) {
  using V = Vec<T>;
  constexpr int chains = 4;  // independent sums that hide the latency of a multiply-add
  constexpr Index step = Index{chains} * lanes<T>;
  constexpr Index run = 128 * step;
  if (size < lanes<T>) {  // adding up empty vectors would take longer than the products
    T total = 0;
    for (Index i = 0; i < size; ++i) total += conjugate(x[i]) * y[i];
    return total;
  }
  if (size > run) {
    const Index half = round_up(size / 2, step);
    return dot(x, y, half) + dot(x + half, y + half, size - half);
  }
  V sums[chains] = {};
  Index i = 0;
  for (; i + step <= size; i += step) {
    SKETCHLS_DETAIL_UNROLL
    for (Index c = 0; c < chains; ++c) {
      const Index at = i + c * lanes<T>;
      sums[c].add_product(V::load(x + at).conjugate_if(true), V::load(y + at));
    }
  }
  for (; i + lanes<T> <= size; i += lanes<T>) {
    sums[0].add_product(V::load(x + i).conjugate_if(true), V::load(y + i));
  }
  T total = ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum();
  for (; i < size; ++i) total += conjugate(x[i]) * y[i];
  return total;
}

/// y += factor·x.
template <Number T>
void add_scaled(T* y, const T* x, T factor, Index size) {
  for_each_vector<lanes<T>>(0, size, [&](Index i, auto width) {
    using V = Vec<T, width>;
    V sum = V::load(y + i);
    sum.add_product(V::load(x + i), V::all(factor));
    sum.store(y + i);
  });
}

/// x *= factor.
template <Number T>
void scale(T* x, T factor, Index size) {
  for_each_vector<lanes<T>>(0, size, [&](Index i, auto width) {
    using V = Vec<T, width>;
    V product = V::zero();
    product.add_product(V::load(x + i), V::all(factor));
    product.store(x + i);
  });
}

/// Whether a sum of squares lost nothing to overflow or underflow.
template <std::floating_point Real>
bool is_safe_square(Real sum) {
  using Limits = std::numeric_limits<Real>;
  return is_finite(sum) && sum > (Limits::min)() / (Limits::epsilon() * Limits::epsilon());
}

/// ‖x‖, also where the squares overflow or underflow. Not finite if an entry is not.
template <Number T>
RealOf<T> norm(const T* x, Index size) {
  using Real = RealOf<T>;
  const Real plain = std::real(dot(x, x, size));
  if (is_safe_square(plain)) return std::sqrt(plain);
  Real largest = 0;
  for (Index i = 0; i < size; ++i) {
    largest = std::max<Real>({largest, std::abs(std::real(x[i])), std::abs(std::imag(x[i]))});
  }
  if (largest == 0) return plain;
  double sum = 0;
  for (Index i = 0; i < size; ++i) sum += static_cast<double>(abs_squared(x[i] / largest));
  return largest * static_cast<Real>(std::sqrt(sum));
}

}  // namespace sketchls::detail
