// One pass of refinement: r = b − Ax and Aᴴr together, so that A comes from memory once.
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <optional>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/kernel/dense/pass.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/linalg/dense/product.hpp>
#include <sketchls/linalg/views.hpp>
#include <type_traits>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// For R = B − A·X.
template <Number T>
struct Pass {
  /// Aᴴ·R.
  Matrix<T> gradient;
  /// The squared norm of each column of R.
  Vector<double> squares;

  Pass() = default;
  Pass(Index d, Index m) : gradient(Matrix<T>::Zero(d, m)), squares(Vector<double>::Zero(m)) {}
};

/// One thread's share of a pass.
template <Number T>
struct PassPart {
  Pass<T> sum;
  std::optional<Tile<T>> output;
  Buffer<T> residuals[2];
  Buffer<T> blocks[2];
  Buffer<T> transposed[2];
  Buffer<T> spare;
  Buffer<Double<T>> double_sums;

  /// Rows of B, as the start of a block of residuals.
  Tile<T> start(const Blocks<T>& B, Index row, Index height, int which = 0) {
    const Tile<T> r = residuals[which].tile(height, sum.squares.size());
    copy_tile(r, B.row_block(row, height, spare));
    return r;
  }

  /// Takes a finished block of residuals, which starts at `row`.
  void finish(Tile<const T> r, Index row) {
    if (output) copy_tile(output->middle_rows(row, r.rows), r);
    for (Index c = 0; c < r.cols; ++c) {
      const auto length = static_cast<double>(norm(&r(0, c), r.rows));
      sum.squares[c] += length * length;
    }
  }
};

/// Calls add(part, first, last) for each chunk of rows, and adds up the parts.
template <Number T, std::invocable<PassPart<T>&, Index, Index> Add>
Pass<T> sum_passes(const Matrix<T>& X, const std::optional<Tile<T>>& residual, const Chunks& chunks,
                   const Add& add) {
  const auto work = [&](PassPart<T>& part, Index c) {
    part.sum = Pass<T>(X.rows(), X.cols());
    part.output = residual;
    add(part, chunks.begin(c), chunks.end(c));
  };
  if (chunks.count() == 1) {
    PassPart<T> part;
    work(part, 0);
    return std::move(part.sum);
  }
  Pass<T> total(X.rows(), X.cols());
  parallel_reduce<PassPart<T>>(chunks.count(), work, [&](PassPart<T>& part, Index) {
    add_tile(tile_of(total.gradient), tile_of(part.sum.gradient));
    for (Index c = 0; c < total.squares.size(); ++c) total.squares[c] += part.sum.squares[c];
  });
  return total;
}

/// The height of a block, which is read twice and must stay in the cache meanwhile. It is a whole
/// number of cache lines, and leaves few of the rows over.
template <Number T>
Index pass_rows_in_block(const Blocks<T>& A, Index rhs_count, Index rows) {
  // Memory gives its full rate to runs of 8 KB, and half of it to runs of 1 KB.
  constexpr Index longest_run = 8192;
  constexpr Index shortest_run = 1024;
  constexpr Index block_bytes = Index{3} << 19;
  const Index run = A.row_major() || rhs_count > 1
                        ? 2 * shortest_run
                        : std::clamp<Index>(block_bytes / std::max<Index>(A.cols(), 1),
                                            shortest_run, longest_run);
  const Index most = run / Index{sizeof(T)};
  return rows <= most ? most : rows / ceil_div(rows, most) / per_line<T> * per_line<T>;
}

template <Number T>
void pass_chunk(PassPart<T>& part, const Blocks<T>& A, const Blocks<T>& B, const Matrix<T>& X,
                Index first, Index last) {
  const Index d = A.cols();
  const Tile<T> G = tile_of(part.sum.gradient);
  const Index height = pass_rows_in_block(A, X.cols(), last - first);
  // Short rows are transposed first: for the fused loop, those that fill less than three quarters
  // of a vector, and for the products, those that would not repay adding up the lanes.
  const Index least_bytes = X.cols() == 1 ? 3 * vector_bytes() / 4 : 8 * vector_bytes();
  const bool by_rows = A.row_major() && d * Index{sizeof(T)} >= least_bytes;
  const auto block = [&](Index row, Index count, int which) {
    const Tile<const T> rows = A.row_block(row, count, part.blocks[which]);
    if (by_rows || rows.row_stride == 1) return rows;
    const Tile<T> transposed = part.transposed[which].tile(count, d);
    copy_tile(transposed, rows);
    return Tile<const T>(transposed);
  };
  Index row = first;
  // A software pipeline: each block's residual is computed along with the gradient of the one
  // before.
  if (X.cols() == 1 && !by_rows && last - first >= 2 * height) {
    Tile<const T> old = block(row, height, 0);
    Tile<T> r_old = part.start(B, row, height);
    add_product(r_old, old, tile_of(X), -1);
    int which = 1;
    for (row += height; row + height <= last; row += height, which = 1 - which) {
      const Tile<const T> fresh = block(row, height, which);
      const Tile<T> r = part.start(B, row, height, which);
      overlap_blocks(std::exchange(old, fresh), r_old.data, G.data, fresh, r.data, X.data());
      part.finish(std::exchange(r_old, r), row - height);
    }
    add_product(G, old.adjoint(), r_old);
    part.finish(r_old, row - height);
  }
  for (; row < last; row += height) {
    const Tile<const T> rows = block(row, std::min<Index>(height, last - row), 0);
    const Tile<T> r = part.start(B, row, rows.rows);
    if (X.cols() == 1 && by_rows && rows.col_stride == 1) {
      // Terms are added one row at a time, so each block starts a new sum.
      const Tile<T> sum = part.spare.tile(d, 1);
      set_zero(sum);
      pass_rows(rows, r.data, sum.data, X.data());
      add_tile(G, sum);
    } else {
      add_product(r, rows, tile_of(X), -1);
      add_product(G, rows.adjoint(), r);
    }
    part.finish(r, row);
  }
}

/// The pass for R = B − A·X, on all threads. R is written to `residual` if that is given,
/// which may be the memory behind B.
template <Number T>
Pass<T> dense_pass(const Blocks<T>& A, const Blocks<T>& B, const Matrix<T>& X,
                   std::type_identity_t<std::optional<Tile<T>>> residual = {}) {
  assert(B.rows() == A.rows() && B.cols() == X.cols() && X.rows() == A.cols());
  constexpr Index least_work = 65536;
  const Index least = std::max<Index>(X.cols() == 1 ? 2048 : 512, least_work / (X.size() + 1));
  // The cap keeps the sum within a chunk short, for accuracy.
  const Chunks chunks(A.rows(), least, 16, std::max<Index>(16, A.rows() / 32768));
  return sum_passes(X, residual, chunks, [&](PassPart<T>& part, Index first, Index last) {
    pass_chunk(part, A, B, X, first, last);
  });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
