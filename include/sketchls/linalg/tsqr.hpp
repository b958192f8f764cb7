// Householder QR that keeps only R, and takes the rows a block at a time. Each block is worked on
// while it is in cache, so the matrix is read once and never copied whole.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/parallel.hpp>
#include <sketchls/core/watch.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/kernel/dense/reflector.hpp>
#include <sketchls/linalg/product.hpp>
#include <sketchls/linalg/views.hpp>

namespace sketchls::detail {

/// Reduces [R; block] to [R'; 0], where R is upper triangular. The reflection for column j touches
/// row j of R and the whole block, and overwrites column j of the block.
template <Number T>
class BlockElimination {
 public:
  BlockElimination(Tile<T> R, Tile<T> block) : R_(R), block_(block) {}

  void run() {
    // Wide panels read the block less often; narrow ones leave less to the slower panel work.
    constexpr Index wide_from = 160;
    eliminate(0, R_.rows, R_.cols, R_.rows >= wide_from ? widest : widest / 2);
  }

 private:
  static constexpr Index widest = 16;
  static constexpr Index narrowest = 4;
  static constexpr Index slab = 48;  // columns updated together; whole tiles of both products

  // Eliminates columns first … last − 1 in panels of `width`, and updates those before `end`.
  void eliminate(Index first, Index last, Index end, Index width) {
    for (Index j = first; j < last; j += width) {
      const Index next = std::min<Index>(j + width, last);
      // A block update does not repay its set-up for a few columns.
      const bool few = end - next <= narrowest;
      if (width > narrowest) {
        eliminate(j, next, few ? end : next, narrowest);
      } else {
        for (Index p = j; p < next; ++p) eliminate_column(p, few ? end : next);
      }
      if (!few) update(j, next - j, end);
    }
  }

  void eliminate_column(Index j, Index end) {
    const RealOf<T> tau = taus_[j % widest] = make_reflector(R_(j, j), &block_(0, j), block_.rows);
    for (Index c = j + 1; c < end && tau != 0; ++c) {
      reflect(&block_(0, j), tau, R_(j, c), &block_(0, c), block_.rows);
    }
  }

  // Applies `count` reflections at once, by two matrix products.
  void update(Index first, Index count, Index end) {
    const RealOf<T>* taus = taus_ + first % widest;
    if (std::all_of(taus, taus + count, [](RealOf<T> tau) { return tau == 0; })) return;
    const Tile<const T> V = block_.middle_cols(first, count);
    T overlap_memory[widest * widest];
    const Tile<T> overlaps{overlap_memory, count, count, 1, count};
    set_zero(overlaps);
    add_inner_products(overlaps, V.adjoint(), V, 1, true);
    T amount_memory[widest * slab];
    for (Index col = first + count; col < end; col += slab) {
      const Index width = std::min<Index>(slab, end - col);
      const Tile<T> amounts{amount_memory, count, width, slab, 1};
      const Tile<T> heads = R_.block(first, col, count, width);
      const Tile<T> tails = block_.middle_cols(col, width);
      copy_tile(amounts, heads);
      add_inner_products(amounts, V.adjoint(), tails, 1);
      settle(amounts, overlaps, taus);
      add_tile(heads, amounts, -1);
      add_product(tails, V, amounts, -1);
    }
  }

  // Each reflection sees the columns as the earlier ones left them.
  SKETCHLS_DETAIL_LOOP static void settle(const Tile<T> amounts, const Tile<T> overlaps,
                                          const RealOf<T>* taus) {
    for (Index j = 0; j < amounts.rows; ++j) {
      for_each_vector<lanes<T>>(0, amounts.cols, [&](Index c, auto width) {
        using V = Vec<T, width>;
        V sum = V::load(amounts.data + j * slab + c);
        for (Index i = 0; i < j; ++i) {
          sum.add_product(V::load(amounts.data + i * slab + c), V::all(-conjugate(overlaps(i, j))));
        }
        (sum * taus[j]).store(amounts.data + j * slab + c);
      });
    }
  }

  Tile<T> R_;
  Tile<T> block_;
  RealOf<T> taus_[widest] = {};
};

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
      const Index height =
          round_up(ceil_div(chunks.size(c), ceil_div(chunks.size(c), block_rows())), outer_rows<T>);
      for (Index row = chunks.begin(c); row < chunks.end(c); row += height) {
        const double fraction = static_cast<double>(row) / static_cast<double>(A.rows());
        if (watch != nullptr && !watch->proceed(fraction)) return;
        const Index count = std::min<Index>(height, chunks.end(c) - row);
        // Rows of zeros fill the last register tile, and change nothing.
        const Tile<T> block = work.tile(round_up(count, outer_rows<T>), rows.cols());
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
      const Tile<T> block = work.tile(round_up(count, outer_rows<T>), rows.cols() - row);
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
    BlockElimination<T>(tile_of(rows).block(skipped, skipped, d, block.cols), block).run();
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
