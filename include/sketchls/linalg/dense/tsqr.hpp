// Householder QR that keeps only R, and takes the rows a block at a time. Each block is worked on
// while it is in cache, so the matrix is read once and never copied whole (TSQR; Demmel, Grigori,
// Hoemmen and Langou, 2012).
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/parallel.hpp>
#include <sketchls/core/watch.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/linalg/dense/block_reflector.hpp>
#include <sketchls/linalg/dense/product.hpp>
#include <sketchls/linalg/views.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// What QR keeps of the rows of [A B] seen so far, with A = QR.
template <Number T>
struct TsqrFactor {
  /// [R QᴴB], d × (d + m).
  Matrix<T> rows;
  /// For each column of B, the norm of the part that Q does not reach.
  Vector<double> residual_norms;

  TsqrFactor() = default;
  TsqrFactor(Index d, Index m)
      : rows(zeros<Matrix<T>>(d, d + m)), residual_norms(Vector<double>::Zero(m)) {}

  /// Takes in more rows, on all threads. B may have no columns. If `watch` stops it, some are lost.
  void add_rows(const Blocks<T>& A, const Blocks<T>& B, Watch* watch = nullptr) {
    // A merge costs as much as d/3 rows, and merges run one after another. So a matrix that is not
    // very tall is cut at most in two, and threads share the columns of a large one that is not
    // cut.
    const Index d = rows.rows();
    const Index least =
        std::max<Index>(std::clamp<Index>(A.rows() / 2, d < least_wide ? d : 2 * d, 8 * d),
                        4 * least_task_work / (rows.size() + 1));
    const Chunks chunks(A.rows(), least, 16);
    if (chunks.count() == 1) return add_range(A, B, 0, A.rows(), watch);
    parallel_reduce<TsqrFactor>(
        chunks.count(),
        [&](TsqrFactor& part, Index c) {
          part.rows.setZero(d, rows.cols());
          part.residual_norms.setZero(residual_norms.size());
          part.add_range(A, B, chunks.begin(c), chunks.end(c), watch);
        },
        [&](TsqrFactor& part, Index) { merge(part); });
  }

  /// Takes in the rows that another triangle of the same size has seen.
  void merge(const TsqrFactor& other) {
    const Index d = rows.rows();
    for (Index j = 0; j < residual_norms.size(); ++j)
      residual_norms[j] = std::hypot(residual_norms[j], other.residual_norms[j]);
    if (is_zero()) {
      rows = other.rows;
      return;
    }
    Elimination<T> elimination;
    Buffer<T> work;
    const Index height = d < least_wide ? 96 : 288;  // shorter blocks hold fewer zeros
    for (Index row = 0; row < d; row += height) {
      const Index count = std::min<Index>(height, d - row);
      const Tile<T> block = padded(work, count, rows.cols() - row);
      copy_tile(block.middle_rows(0, count),
                tile_of(other.rows).block(row, row, count, block.cols));
      elimination.run({tile_of(rows).block(row, row, d - row, block.cols), block}, d - row);
      add_residuals(block);
    }
  }

  [[nodiscard]] bool is_zero() const { return detail::is_zero(rows.data(), rows.size()); }

 private:
  // From this many columns on, no block of a useful height stays in the second-level cache.
  static constexpr Index least_wide = 384;

  // Rows of zeros fill the last vector, and change nothing.
  static Tile<T> padded(Buffer<T>& work, Index height, Index width) {
    const Tile<T> block = work.tile(round_up(height, tile_rows<T>), width);
    set_zero(block.middle_rows(height, block.rows - height));
    return block;
  }

  void add_range(const Blocks<T>& A, const Blocks<T>& B, Index first, Index last, Watch* watch) {
    const Index d = rows.rows();
    // Columns of 3 KB repay the set-up of a register tile. A wide block must repay reading R too.
    const Index most = (d < least_wide ? 3072 : 12288) / static_cast<Index>(sizeof(T));
    Elimination<T> elimination;
    Buffer<T> work;
    Buffer<T> scratch;
    for (Index row = first, count = 0; row < last; row += count) {
      const double fraction = static_cast<double>(row) / static_cast<double>(A.rows());
      if (watch != nullptr && !watch->proceed(fraction)) return;
      // The first rows need no triangle on top, which saves as much as d/3 rows cost.
      const bool alone = row == first && d >= least_wide && last - first >= d && is_zero();
      count = alone ? std::max<Index>(d, even_step(last - row, d + 2 * most))
                    : even_step(last - row, most, 3 * tile_rows<T>);
      count = std::min<Index>(count, last - row);
      const Tile<T> block = padded(work, count, rows.cols());
      if (d < least_wide) {
        copy_rows(block.middle_rows(0, count), A, B, row, scratch);
      } else {
        const Chunks chunks(count, 256, tile_rows<T>);
        parallel_for<Buffer<T>>(chunks.count(), [&](Buffer<T>& own, Index c) {
          copy_rows(block.middle_rows(chunks.begin(c), chunks.size(c)), A, B, row + chunks.begin(c),
                    own);
        });
      }
      elimination.run(alone ? Stack<T>(block) : Stack<T>(tile_of(rows), block), d,
                      d < least_wide ? nullptr : watch, fraction);
      for (Index j = 0; j < rows.cols() && alone; ++j)
        std::copy_n(&block(0, j), std::min<Index>(j + 1, d), &rows(0, j));
      add_residuals(alone ? block.middle_rows(d, block.rows - d) : block);
    }
  }

  // The last columns of an eliminated block hold what Q does not reach of B.
  void add_residuals(Tile<const T> block) {
    const Index m = residual_norms.size();
    for (Index j = 0; j < m && block.rows > 0; ++j) {
      const auto added = static_cast<double>(norm(&block(0, block.cols - m + j), block.rows));
      residual_norms[j] = joint_norm(residual_norms[j], added);
    }
  }
};

/// [R QᴴB] for the matrix [A B] whose first d columns are A.
template <Number T>
Matrix<T> triangularise(const Matrix<T>& AB, Index d) {
  TsqrFactor<T> triangle(d, AB.cols() - d);
  triangle.add_rows(DenseBlocks<T>(tile_of(AB).middle_cols(0, d)),
                    DenseBlocks<T>(tile_of(AB).middle_cols(d, AB.cols() - d)));
  return std::move(triangle.rows);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
