// The four scalar types and the arithmetic that treats them alike.
#pragma once

#include <bit>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <sketchls/core/build.hpp>
#include <type_traits>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

/// The type of sizes and indices; the same as Eigen's default.
using Index = std::ptrdiff_t;

/// float, double, or std::complex of either.
template <class T>
concept Number = std::same_as<T, float> || std::same_as<T, double> ||
                 std::same_as<T, std::complex<float>> || std::same_as<T, std::complex<double>>;

namespace detail {

template <Number T>
using RealOf = decltype(std::real(std::declval<T>()));

template <Number T>
inline constexpr bool is_complex = !std::floating_point<T>;

/// T in single and in double precision.
template <Number T>
using Single = std::conditional_t<is_complex<T>, std::complex<float>, float>;
template <Number T>
using Double = std::conditional_t<is_complex<T>, std::complex<double>, double>;

/// u in the documentation.
template <Number T>
inline constexpr double machine_epsilon = std::numeric_limits<RealOf<T>>::epsilon();

template <Number T>
constexpr T conjugate(T value) {
  if constexpr (is_complex<T>) {
    return {value.real(), -value.imag()};
  } else {
    return value;
  }
}

template <Number T>
constexpr RealOf<T> abs_squared(T value) {
  if constexpr (is_complex<T>) {
    return value.real() * value.real() + value.imag() * value.imag();
  } else {
    return value * value;
  }
}

/// Looks at the bits, because -ffast-math turns std::isfinite into `true`.
template <Number T>
bool is_finite(T value) {
  if constexpr (is_complex<T>) {
    return is_finite(value.real()) && is_finite(value.imag());
  } else {
    using Bits = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
    constexpr auto exponent = static_cast<Bits>(sizeof(T) == 4 ? 0xFFULL << 23U : 0x7FFULL << 52U);
    const volatile Bits bits = std::bit_cast<Bits>(value);  // volatile hides it from the optimiser
    return (bits & exponent) != exponent;
  }
}

inline bool is_nan(double value) {
  const volatile std::uint64_t magnitude = std::bit_cast<std::uint64_t>(value) << 1U;
  return magnitude > 0x7FFULL << 53U;
}

/// A statistic that has no value.
inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// Infinity, made from its bits because -ffast-math makes the constant undefined.
inline double no_bound() {
  const volatile std::uint64_t bits = 0x7FFULL << 52U;
  return std::bit_cast<double>(std::uint64_t{bits});
}

constexpr Index ceil_div(Index a, Index b) { return a / b + (a % b != 0 ? 1 : 0); }
constexpr Index round_up(Index a, Index multiple) { return ceil_div(a, multiple) * multiple; }

/// Counts of work stop here, so that a 32-bit Index holds them and the sum of two.
inline constexpr Index most_count = (std::numeric_limits<Index>::max)() / 4;

/// a·b·c for sizes, but at most most_count.
constexpr Index capped_product(Index a, Index b, Index c = 1) {
  const double product = static_cast<double>(a) * static_cast<double>(b) * static_cast<double>(c);
  return product < static_cast<double>(most_count) ? a * b * c : most_count;
}

/// amount·part/whole for sizes, rounded down, but at most most_count.
constexpr Index proportion(std::int64_t amount, std::int64_t part, std::int64_t whole) {
  const std::int64_t exact = amount * part / whole;
  return exact < most_count ? static_cast<Index>(exact) : most_count;
}

}  // namespace detail
}  // namespace sketchls::inline SKETCHLS_ABI
