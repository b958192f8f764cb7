// The form in which the dense kernels read a tall matrix: one small block at a time. A matrix that
// is scaled, centred, sampled or sparse is thus never formed whole.
#pragma once

#include <algorithm>
#include <cstdint>
#include <sketchls/core/random.hpp>
#include <sketchls/kernel/dense/copy.hpp>
#include <sketchls/kernel/dense/tile.hpp>
#include <sketchls/kernel/dense/vector.hpp>

namespace sketchls::detail {

/// Rows row … row + rows − 1 and columns col … col + cols − 1 of a matrix.
struct Window {
  Index row = 0;
  Index col = 0;
  Index rows = 0;
  Index cols = 0;
};

template <Number T>
class Blocks {
 public:
  Blocks(Index rows, Index cols, bool row_major)
      : rows_(rows), cols_(cols), row_major_(row_major) {}
  Blocks(const Blocks&) = default;
  Blocks& operator=(const Blocks&) = default;
  virtual ~Blocks() = default;

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }

  /// Whether neighbours in a row are neighbours in memory, so that wide blocks are the cheap ones.
  [[nodiscard]] bool row_major() const { return row_major_; }

  /// The entries in `window`, where they lie or else laid out in `scratch`. One of the strides
  /// is 1 and the tile is not conjugated. Threads may call this at the same time.
  virtual Tile<const T> block(const Window& window, Buffer<T>& scratch) const = 0;

  /// Whole rows. A matrix with no columns has as many of them as are asked for.
  Tile<const T> row_block(Index row, Index height, Buffer<T>& scratch) const {
    if (cols_ == 0) return {nullptr, height, 0};
    return block({row, 0, height, cols_}, scratch);
  }

 private:
  Index rows_;
  Index cols_;
  bool row_major_;
};

/// A dense matrix, read in place.
template <Number T>
class DenseBlocks final : public Blocks<T> {
 public:
  explicit DenseBlocks(Tile<const T> tile = {})
      : Blocks<T>(tile.rows, tile.cols, tile.by_rows()), tile_(tile) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    const Tile<const T> part = tile_.block(window.row, window.col, window.rows, window.cols);
    if (!part.conjugated && (part.row_stride == 1 || part.col_stride == 1)) return part;
    const Tile<T> copy = scratch.tile_like(part);
    copy_tile(copy, part);
    return copy;
  }

  [[nodiscard]] Tile<const T> tile() const { return tile_; }

 private:
  Tile<const T> tile_;
};

/// A matrix of zeros, which takes no memory.
template <Number T>
class ZeroBlocks final : public Blocks<T> {
 public:
  ZeroBlocks(Index rows, Index cols) : Blocks<T>(rows, cols, false) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    const Tile<T> zero = scratch.tile(window.rows, window.cols);
    set_zero(zero);
    return zero;
  }
};

/// Another matrix with each column multiplied by a factor. It keeps references to both.
template <Number T>
class ScaledBlocks final : public Blocks<T> {
 public:
  ScaledBlocks(const Blocks<T>& source, const RealOf<T>* factors)
      : Blocks<T>(source.rows(), source.cols(), false), source_(&source), factors_(factors) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    Buffer<T> inner;
    const Tile<T> copy = scratch.tile(window.rows, window.cols);
    copy_tile(copy, source_->block(window, inner));
    for (Index j = 0; j < copy.cols; ++j)
      scale(&copy(0, j), T(factors_[window.col + j]), copy.rows);
    return copy;
  }

 private:
  const Blocks<T>* source_;
  const RealOf<T>* factors_;
};

/// About `count` rows of another matrix: short runs, one from each of many equal stretches.
template <Number T>
class SampledBlocks final : public Blocks<T> {
 public:
  SampledBlocks(const Blocks<T>& source, Index count)
      : Blocks<T>(std::min<Index>(count, source.rows()) / run * run, source.cols(), false),
        source_(&source) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    Buffer<T> inner;
    const Tile<T> copy = scratch.tile(window.rows, window.cols);
    const Index stretch = source_->rows() / (this->rows() / run);
    for (Index i = 0, count = 0; i < window.rows; i += count) {
      const Index index = (window.row + i) / run;
      const Index within = (window.row + i) % run;
      count = std::min<Index>(run - within, window.rows - i);
      // An irregular place in each stretch, so that periodic data are not sampled in step.
      const auto place =
          static_cast<Index>(mix(index) % static_cast<std::uint64_t>(stretch - run + 1));
      copy_tile(copy.middle_rows(i, count),
                source_->block({index * stretch + place + within, window.col, count, window.cols},
                               inner));
    }
    return copy;
  }

 private:
  static constexpr Index run = 8;  // a cache line of each column

  const Blocks<T>* source_;
};

/// The rows of [A B] from `row` on, as many as `to` has.
template <Number To, Number T>
void copy_rows(Tile<To> to, const Blocks<T>& A, const Blocks<T>& B, Index row, Buffer<T>& scratch) {
  copy_tile(to.middle_cols(0, A.cols()), A.row_block(row, to.rows, scratch));
  copy_tile(to.middle_cols(A.cols(), B.cols()), B.row_block(row, to.rows, scratch));
}

}  // namespace sketchls::detail
