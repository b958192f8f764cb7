// The pass of refinement in a wider type. On a tiny problem that takes no longer than setting up
// the vector kernels, and it wins back digits that a large residual would cost.
#pragma once

#include <concepts>
#include <sketchls/linalg/pass.hpp>
#include <type_traits>

namespace sketchls::detail {

/// The most entries of A, times right-hand sides, for which the wider type is used.
inline constexpr Index most_precise_work = 600;

template <std::floating_point T>
Pass<T> precise_pass(const Blocks<T>& A, const Blocks<T>& B, const Matrix<T>& X) {
  using Wide = std::conditional_t<std::is_same_v<T, float>, double, long double>;
  Buffer<T> scratch[2];
  const Tile<const T> a = A.row_block(0, A.rows(), scratch[0]);
  const Tile<const T> b = B.cols() > 0 ? B.row_block(0, A.rows(), scratch[1]) : Tile<const T>();
  Pass<T> pass(a.cols, X.cols());
  Wide r[most_precise_work];
  for (Index c = 0; c < X.cols(); ++c) {
    Wide square = 0;
    for (Index i = 0; i < a.rows; ++i) {
      Wide left = b.cols > 0 ? Wide(b(i, c)) : 0;
      for (Index j = 0; j < a.cols; ++j) left -= Wide(a(i, j)) * Wide(X(j, c));
      r[i] = left;
      square += left * left;
    }
    pass.squares[c] = static_cast<double>(square);
    for (Index j = 0; j < a.cols; ++j) {
      Wide sum = 0;
      for (Index i = 0; i < a.rows; ++i) sum += Wide(a(i, j)) * r[i];
      pass.gradient(j, c) = static_cast<T>(sum);
    }
  }
  return pass;
}

}  // namespace sketchls::detail
