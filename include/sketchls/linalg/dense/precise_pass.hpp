// The pass of refinement in a wider type. It wins back the digits that a large residual costs an
// ill-conditioned problem, as on NIST's Wampler sets, and is affordable where the problem is tiny.
#pragma once

#include <concepts>
#include <limits>
#include <sketchls/linalg/dense/double_double.hpp>
#include <sketchls/linalg/dense/pass.hpp>
#include <type_traits>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The most entries of A, times right-hand sides, for which it adds only a microsecond or two.
inline constexpr Index most_precise_work = 600;

/// long double serves only on x86 with GCC or Clang. Elsewhere it is a double, or is emulated.
template <std::floating_point T>
using Wider = std::conditional_t<
    std::is_same_v<T, float>, double,
    std::conditional_t<std::numeric_limits<long double>::digits == 64, long double, DoubleDouble>>;

/// The gradient's rounding errors reach x times κ², which below this κ costs under two digits.
inline constexpr double least_precise_condition = 8;

/// Writes Aᵀr for r = b − Ax, and returns ‖r‖². A has at most most_precise_work rows.
template <std::floating_point T, std::constructible_from<T> Accumulator = Wider<T>>
double precise_gradient(Tile<const T> A, Tile<const T> b, const T* x, T* gradient) {
  Accumulator r[most_precise_work];
  Accumulator square = 0;
  for (Index i = 0; i < A.rows; ++i) {
    Accumulator left = b(i, 0);
    for (Index j = 0; j < A.cols; ++j) left -= Accumulator(A(i, j)) * Accumulator(x[j]);
    r[i] = left;
    square += left * left;
  }
  for (Index j = 0; j < A.cols; ++j) {
    Accumulator sum = 0;
    for (Index i = 0; i < A.rows; ++i) sum += Accumulator(A(i, j)) * r[i];
    gradient[j] = static_cast<T>(sum);
  }
  return static_cast<double>(square);
}

template <std::floating_point T, std::constructible_from<T> Accumulator = Wider<T>>
Pass<T> precise_pass(Tile<const T> A, const Blocks<T>& B, const Matrix<T>& X) {
  Buffer<T> scratch;
  const Tile<const T> b = B.row_block(0, A.rows, scratch);
  Pass<T> pass(A.cols, X.cols());
  for (Index c = 0; c < X.cols(); ++c) {
    pass.squares[c] = precise_gradient<T, Accumulator>(
        A, b.middle_cols(c, 1), X.data() + c * A.cols, pass.gradient.data() + c * A.cols);
  }
  return pass;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
