// Looking a matrix over: the norms of its columns, and the place of an entry that is not finite.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/error.hpp>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <string_view>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Calls visit(tile, row, col) for tiles with contiguous columns that cover rows first … last − 1.
template <Number T, std::invocable<Tile<const T>, Index, Index> Visit>
void for_each_tile(const Blocks<T>& A, Index first, Index last, const Visit& visit) {
  constexpr Index height = 1024;
  constexpr Index width = 32;
  Buffer<T> scratch;
  Buffer<T> turned;
  for (Index row = first; row < last; row += height) {
    for (Index col = 0; col < A.cols(); col += width) {
      Tile<const T> tile = A.block(
          {row, col, std::min<Index>(height, last - row), std::min<Index>(width, A.cols() - col)},
          scratch);
      if (tile.row_stride != 1) {
        copy_tile(turned.tile(tile.rows, tile.cols), tile);
        tile = turned.tile(tile.rows, tile.cols);
      }
      visit(tile, row, col);
    }
  }
}

/// A norm is not finite if an entry is not, or if it overflows.
template <Number T>
Vector<double> column_norms(const Blocks<T>& A) {
  constexpr Index least_entries = 65536;
  const Chunks chunks(A.rows(), least_entries / (A.cols() + 1), 16);
  const auto measure = [&](Vector<double>& norms, Index c) {
    norms.setZero(A.cols());
    for_each_tile(A, chunks.begin(c), chunks.end(c), [&](Tile<const T> tile, Index, Index col) {
      for (Index j = 0; j < tile.cols; ++j) {
        norms[col + j] =
            joint_norm(norms[col + j], static_cast<double>(norm(&tile(0, j), tile.rows)));
      }
    });
  };
  Vector<double> total;
  if (chunks.count() == 1) {
    measure(total, 0);
    return total;
  }
  total.setZero(A.cols());
  parallel_reduce<Vector<double>>(chunks.count(), measure, [&](Vector<double>& norms, Index) {
    for (Index j = 0; j < A.cols(); ++j) total[j] = joint_norm(total[j], norms[j]);
  });
  return total;
}

template <Number T>
[[noreturn]] void fail_not_finite(std::string_view caller, const char* name, Index row, Index col,
                                  T value) {
  fail(caller, name, " is not finite: it has ", value, " at row ", row, ", column ", col);
}

/// Throws if an entry is NaN or Inf. Rows and columns are counted from 0.
template <Number T>
SKETCHLS_DETAIL_COLD void require_finite(std::string_view caller, const char* name,
                                         const Blocks<T>& A) {
  for_each_tile(A, 0, A.rows(), [&](Tile<const T> tile, Index row, Index col) {
    for (Index j = 0; j < tile.cols; ++j) {
      if (is_finite(dot(&tile(0, j), &tile(0, j), tile.rows))) continue;
      for (Index i = 0; i < tile.rows; ++i) {
        if (!is_finite(tile(i, j))) fail_not_finite(caller, name, row + i, col + j, tile(i, j));
      }
    }
  });
}

template <Number T, std::integral StorageIndex>
SKETCHLS_DETAIL_COLD void require_finite(std::string_view caller, const char* name,
                                         const SparseBlocks<T, StorageIndex>& A) {
  A.for_each_entry({0, 0, A.rows(), A.cols()}, [&](Index i, Index j, T value) {
    if (!is_finite(value)) fail_not_finite(caller, name, i, j, value);
  });
}

template <Number T>
bool all_finite(const T* data, Index size) {
  return is_finite(dot(data, data, size)) ||
         std::all_of(data, data + size, [](T value) { return is_finite(value); });
}

template <Number T>
bool all_finite(const Matrix<T>& M) {
  return all_finite(M.data(), M.size());
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
