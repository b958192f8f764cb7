// The pass of pass.hpp on a sparse matrix. Its sums are kept in double precision, since their terms
// are added one at a time.
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <optional>
#include <sketchls/kernel/sparse/pass.hpp>
#include <sketchls/linalg/dense/pass.hpp>
#include <type_traits>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The pass for a matrix with that many entries, whose rows are taken by kernel(first, R, XG) as
/// by sparse_pass_rows. A block of rows may start at boundary(row), which is not before `row`.
template <Number T, std::invocable<Index> Boundary,
          std::invocable<Index, Tile<Double<T>>, Double<T>*> Kernel>
Pass<T> pass_by_rows(Index entries, const Blocks<T>& B, const Matrix<T>& X,
                     const std::optional<Tile<T>>& residual, const Boundary& boundary,
                     const Kernel& kernel) {
  using Accumulator = Double<T>;
  const Index d = X.rows();
  const Index m = X.cols();
  // Each task sets up and adds in a whole gradient. Two are worth that even where rows are few.
  constexpr Index entries_per_col = 32;
  const Index tasks =
      std::min<Index>(entries / least_task_entries,
                      std::max<Index>(entries / (capped_product(entries_per_col, d) + 1), 2));
  const Chunks chunks(B.rows(), B.rows() / std::max<Index>(tasks, 1));
  struct Part {
    Buffer<Accumulator> table, residuals;
    Buffer<T> block;
    Vector<double> squares;
  };
  const auto work = [&](Part& part, Index c) {
    Accumulator* const XG = part.table.array(2 * m * d);
    constexpr Index stretch = 256;  // rows of the table, which stay in the nearest cache
    for (Index first = 0; first < d; first += stretch) {
      const Index count = std::min<Index>(stretch, d - first);
      Accumulator* const rows = XG + 2 * m * first;
      std::fill_n(rows, 2 * m * count, Accumulator(0));
      for (Index k = 0; k < m; ++k) {
        for (Index j = 0; j < count; ++j) rows[2 * m * j + k] = X(first + j, k);
      }
    }
    part.squares.setZero(m);
    const Index step = 1024 / (m + 1) + 16;  // the residuals stay in the nearest cache
    const Index end = boundary(chunks.end(c));
    for (Index row = boundary(chunks.begin(c)), height = 0; row < end && m > 0; row += height) {
      height = boundary(std::min<Index>(row + step, end)) - row;
      const Tile<Accumulator> R{part.residuals.array(height * m), height, m, m, 1};
      copy_tile(R, B.row_block(row, height, part.block));
      kernel(row, R, XG);
      add_column_squares(R, part.squares.data());
      if (residual) copy_tile(residual->middle_rows(row, height), R);
    }
  };
  Pass<T> total(d, m);
  parallel_reduce<Part>(chunks.count(), work, [&](Part& part, Index) {
    if (m > 0)
      add_tile(tile_of(total.gradient), Tile<Accumulator>{part.table.data() + m, d, m, 2 * m, 1});
    total.squares += part.squares;
  });
  return total;
}

template <Number T, std::integral StorageIndex>
Pass<T> sparse_pass(const SparseBlocks<T, StorageIndex>& A, const Blocks<T>& B, const Matrix<T>& X,
                    std::type_identity_t<std::optional<Tile<T>>> residual = {}) {
  assert(B.rows() == A.rows() && B.cols() == X.cols() && X.rows() == A.cols());
  if (A.row_major()) {
    return pass_by_rows(
        A.entries(), B, X, residual, [](Index row) { return row; },
        [&](Index row, Tile<Double<T>> R, Double<T>* XG) { sparse_pass_rows(A, row, R, XG); });
  }
  // A block's entries stay in cache between the two products; finding them
  // costs a search in each column.
  const Index step = A.rows_with(std::max<Index>(16384, capped_product(256, A.cols())));
  return sum_passes(
      X, residual, Chunks(A.rows(), step), [&](PassPart<T>& part, Index first, Index last) {
        for (Index row = first; row < last; row += step) {
          const Window window{row, 0, std::min<Index>(step, last - row), A.cols()};
          const Tile<T> R = part.start(B, row, window.rows);
          using Accumulator = Double<T>;  // terms are added one at a time
          const Tile<Accumulator> sum = part.double_sums.tile(A.cols(), 1);
          for (Index c = 0; c < X.cols(); ++c) {
            T* r = &R(0, c);
            const T* x = &X(0, c);
            set_zero(sum);
            A.for_each_entry(window, [&](Index i, Index j, T value) { r[i] -= value * x[j]; });
            A.for_each_entry(window, [&](Index i, Index j, T value) {
              sum.data[j] += Accumulator(conjugate(value) * r[i]);
            });
            add_tile(tile_of(part.sum.gradient).middle_cols(c, 1), sum);
          }
          part.finish(R, row);
        }
      });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
