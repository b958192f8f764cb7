// Scaling by norms and by powers of two.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

namespace sketchls::detail {

/// The power of two that takes `size` to [1, 2), or as near as a normal number can.
template <std::floating_point Real>
Real unit_scale(Real size) {
  constexpr int most = std::numeric_limits<Real>::max_exponent - 2;
  return size > 0 ? std::ldexp(Real(1), std::clamp<int>(-std::ilogb(size), -most, most)) : 1;
}

}  // namespace sketchls::detail
