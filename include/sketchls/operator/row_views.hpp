// Views of another matrix that are read a block at a time: a range of rows, the adjoint, a sample.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <sketchls/core/random.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Rows first … first + count − 1 of another matrix, to which it keeps a reference.
template <Number T>
class RowRange final : public Blocks<T> {
 public:
  RowRange(const Blocks<T>& source, Index first, Index count)
      : Blocks<T>(count, source.cols(), source.row_major()), source_(&source), first_(first) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    return source_->block({first_ + window.row, window.col, window.rows, window.cols}, scratch);
  }

 private:
  const Blocks<T>* source_;
  Index first_;
};

template <Number T>
class AdjointBlocks final : public Blocks<T> {
 public:
  explicit AdjointBlocks(std::shared_ptr<const Blocks<T>> source)
      : Blocks<T>(source->cols(), source->rows(), !source->row_major()),
        source_(std::move(source)) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    const Window mirrored{window.col, window.row, window.cols, window.rows};
    if constexpr (!is_complex<T>) return source_->block(mirrored, scratch).transposed();
    Buffer<T> inner;  // a conjugated tile is always copied to `scratch`
    return DenseBlocks<T>(source_->block(mirrored, inner).adjoint())
        .row_block(0, window.rows, scratch);
  }

 private:
  std::shared_ptr<const Blocks<T>> source_;
};

/// A run of this many rows is a cache line of each column.
inline constexpr Index short_run = 8;

/// Distinct rows, about `count` of them, of the first columns of another matrix: one run of rows
/// from each of many equal stretches. Two matrices with the same `key` give the same rows.
template <Number T>
class SampledBlocks final : public Blocks<T> {
 public:
  SampledBlocks(const Blocks<T>& source, Index count, Index cols, Index run = short_run,
                std::uint64_t key = 0)
      : Blocks<T>(std::min<Index>(count, source.rows()) / run * run, cols, source.row_major()),
        source_(&source),
        run_(run),
        key_(key) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    Buffer<T> inner;
    const Tile<T> copy = this->row_major() ? scratch.tile(window.cols, window.rows).transposed()
                                           : scratch.tile(window.rows, window.cols);
    const Index stretch = source_->rows() / (this->rows() / run_);
    for (Index i = 0, count = 0; i < window.rows; i += count) {
      const Index index = (window.row + i) / run_;
      const Index within = (window.row + i) % run_;
      count = std::min<Index>(run_ - within, window.rows - i);
      // An irregular place in each stretch, so that periodic data are not sampled in step.
      const auto place =
          static_cast<Index>(mix(key_ + index) % static_cast<std::uint64_t>(stretch - run_ + 1));
      copy_tile(copy.middle_rows(i, count),
                source_->block({index * stretch + place + within, window.col, count, window.cols},
                               inner));
    }
    return copy;
  }

 private:
  const Blocks<T>* source_;
  Index run_;
  std::uint64_t key_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
