// The pass of refinement in a wider type. It wins back the digits that a large residual costs an
// ill-conditioned problem, as on NIST's Wampler sets, and is affordable where the problem is tiny.
#pragma once

#include <concepts>
#include <sketchls/linalg/pass.hpp>
#include <type_traits>

namespace sketchls::detail {

/// The most entries of A, times right-hand sides, for which it adds only a microsecond or two.
inline constexpr Index most_precise_work = 600;

template <std::floating_point T>
Pass<T> precise_pass(Tile<const T> A, const Blocks<T>& B, const Matrix<T>& X) {
  using Wide = std::conditional_t<std::is_same_v<T, float>, double, long double>;
  Buffer<T> scratch;
  const Tile<const T> b = B.row_block(0, A.rows, scratch);
  Pass<T> pass(A.cols, X.cols());
  Wide r[most_precise_work];
  for (Index c = 0; c < X.cols(); ++c) {
    Wide square = 0;
    for (Index i = 0; i < A.rows; ++i) {
      Wide left = b(i, c);
      for (Index j = 0; j < A.cols; ++j) left -= Wide(A(i, j)) * Wide(X(j, c));
      r[i] = left;
      square += left * left;
    }
    pass.squares[c] = static_cast<double>(square);
    for (Index j = 0; j < A.cols; ++j) {
      Wide sum = 0;
      for (Index i = 0; i < A.rows; ++i) sum += Wide(A(i, j)) * r[i];
      pass.gradient(j, c) = static_cast<T>(sum);
    }
  }
  return pass;
}

}  // namespace sketchls::detail
