// Whether the numbers of a solve stay within the range of the scalar type.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <sketchls/operator/problem.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Whether products of A with residuals and with corrections stay within range. `norms` are
/// those of the columns, with the ridge.
template <Number T>
bool in_range(const Problem<T>& problem, const Vector<double>& norms) {
  constexpr double room = machine_epsilon<T> * machine_epsilon<T>;
  double least = static_cast<double>((std::numeric_limits<RealOf<T>>::min)()) / room;
  if (problem.is_adjoint_of_wide())
    least = std::sqrt(least);  // y = (AAᴴ)⁻¹b divides by the squares
  return std::all_of(norms.data(), norms.data() + norms.size(), [&](double size) {
    return size == 0 || (is_finite(size) && size > least && size < 1 / least);
  });
}

/// Whether a coefficient that matters, in a fit to a b of this norm, could have underflowed.
template <Number T>
bool may_have_underflowed(const Vector<double>& norms, double ridge, const T* x, double b_norm) {
  constexpr RealOf<T> least = (std::numeric_limits<RealOf<T>>::min)();
  const auto is_tiny = [](T value) { return std::abs(value) < least; };
  if (b_norm == 0 || norms.size() == 0) return false;
  for (Index j = 0; j < norms.size(); ++j) {
    if (is_tiny(x[j]) && norms[j] * static_cast<double>(least) > b_norm) return true;
  }
  // Under a huge ridge, x is about Aᴴb/λ.
  const double longest = largest_of(norms);
  return longest > 0 && ridge * static_cast<double>(least) / longest > b_norm &&
         std::all_of(x, x + norms.size(), is_tiny);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
