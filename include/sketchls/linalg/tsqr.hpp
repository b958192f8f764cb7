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
#include <sketchls/linalg/block_reflector.hpp>
#include <sketchls/linalg/product.hpp>
#include <sketchls/linalg/views.hpp>

namespace sketchls::detail {

/// What QR keeps of the rows of [A B] seen so far, with A = QR.
template <Number T>
struct TsqrFactor {
  /// [R QᴴB], d × (d + m).
  Matrix<T> rows;
  /// For each column of B, the norm of the part that Q does not reach.
  Vector<double> residual_norms;

  TsqrFactor() = default;
  TsqrFactor(Index d, Index m)
      : rows(Matrix<T>::Zero(d, d + m)), residual_norms(Vector<double>::Zero(m)) {}

  /// Takes in more rows, on all threads. B may have no columns. If `watch` stops it, some are lost.
  void add_rows(const Blocks<T>& A, const Blocks<T>& B, Watch* watch = nullptr) {
    // A merge costs as much as d/3 rows, and merges run one after another.
    const Index d = rows.rows();
    const Index least =
        std::max<Index>(A.rows() < 8 * d ? d : 4 * d, 4 * least_task_work / (rows.size() + 1));
    const Chunks chunks(A.rows(), least, 16);
    const auto add_chunk = [&](TsqrFactor& to, Index c) {
      Buffer<T> work;
      Buffer<T> scratch;
      const Index height = even_step(chunks.size(c), block_rows(), tile_rows<T>);
      for (Index row = chunks.begin(c); row < chunks.end(c); row += height) {
        const double fraction = static_cast<double>(row) / static_cast<double>(A.rows());
        if (watch != nullptr && !watch->proceed(fraction)) return;
        const Index count = std::min<Index>(height, chunks.end(c) - row);
        // Rows of zeros fill the last register tile, and change nothing.
        const Tile<T> block = work.tile(round_up(count, tile_rows<T>), rows.cols());
        set_zero(block.middle_rows(count, block.rows - count));
        copy_rows(block.middle_rows(0, count), A, B, row, scratch);
        to.absorb(block);
      }
    };
    if (chunks.count() == 1) return add_chunk(*this, 0);
    parallel_reduce<TsqrFactor>(
        chunks.count(),
        [&](TsqrFactor& part, Index c) {
          part = TsqrFactor(d, residual_norms.size());
          add_chunk(part, c);
        },
        [&](TsqrFactor& part, Index) { merge(part); });
  }

  /// Takes in the rows that another triangle of the same size has seen.
  void merge(const TsqrFactor& other) {
    const Index d = rows.rows();
    for (Index j = 0; j < residual_norms.size(); ++j)
      residual_norms[j] = std::hypot(residual_norms[j], other.residual_norms[j]);
    if (std::all_of(rows.data(), rows.data() + rows.size(), [](T x) { return x == T(0); })) {
      rows = other.rows;
      return;
    }
    Buffer<T> work;
    const Index height = std::min<Index>(block_rows(), 128);  // shorter blocks hold fewer zeros
    for (Index row = 0; row < d; row += height) {
      const Index count = std::min<Index>(height, d - row);
      const Tile<T> block = work.tile(round_up(count, tile_rows<T>), rows.cols() - row);
      set_zero(block);
      copy_tile(block.middle_rows(0, count),
                tile_of(other.rows).block(row, row, count, block.cols));
      absorb(block);
    }
  }

 private:
  // Columns of 2 KB repay the set-up of a register tile. Few columns may be longer and stay in L1.
  [[nodiscard]] Index block_rows() const {
    return (rows.cols() <= 8 ? 4096 : 2048) / static_cast<Index>(sizeof(T));
  }

  // The block holds the last columns of its rows; the others are zero.
  void absorb(Tile<T> block) {
    const Index skipped = rows.cols() - block.cols;
    const Index d = rows.rows() - skipped;
    Buffer<RealOf<T>> taus;
    eliminate(Stack<T>(tile_of(rows).block(skipped, skipped, d, block.cols), block), d,
              taus.array(d));
    for (Index j = 0; j < residual_norms.size(); ++j) {
      residual_norms[j] =
          std::hypot(residual_norms[j], static_cast<double>(norm(&block(0, d + j), block.rows)));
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

}  // namespace sketchls::detail
