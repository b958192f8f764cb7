// Rows on their way into a streaming solver. Its kernels are fast only on tall blocks, so short
// ones wait here.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/views.hpp>
#include <sketchls/operator/row_views.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Up to `capacity` rows of [A B]. The memory is taken when the first one arrives.
template <Number T>
class RowBatch {
 public:
  RowBatch(Index capacity, Index d, Index m) : capacity_(capacity), d_(d), m_(m) {}

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] DenseBlocks<T> matrix() const { return columns(0, d_); }
  [[nodiscard]] DenseBlocks<T> rhs() const { return columns(d_, m_); }
  T& operator()(Index row, Index col) { return entries_(row, col); }

  void append(const Blocks<T>& A, const Blocks<T>& B, Index first, Index count) {
    if (entries_.rows() == 0) entries_ = zeros<Matrix<T>>(padded_stride<T>(capacity_), d_ + m_);
    const auto copy = [&](Buffer<T>& scratch, Index row, Index height) {
      copy_rows(tile_of(entries_).middle_rows(rows_ + row, height), A, B, first + row, scratch);
    };
    constexpr Index step = 1024;  // bounds the scratch of a sparse block
    if (count <= step) {
      Buffer<T> scratch;
      copy(scratch, 0, count);
    } else {
      parallel_for<Buffer<T>>(ceil_div(count, step), [&](Buffer<T>& scratch, Index task) {
        copy(scratch, task * step, std::min<Index>(step, count - task * step));
      });
    }
    rows_ += count;
  }

  void clear() { rows_ = 0; }

 private:
  [[nodiscard]] DenseBlocks<T> columns(Index first, Index count) const {
    return DenseBlocks<T>(tile_of(entries_).block(0, first, rows_, count));
  }

  Matrix<T> entries_;
  Index capacity_;
  Index d_;
  Index m_;
  Index rows_ = 0;
};

/// ‖A‖_F, except that it may underflow. Not finite if an entry is not.
template <Number T>
double rough_norm(const Blocks<T>& A) {
  constexpr Index few_entries = 2048;  // for these a plain loop is done before a kernel has begun
  if (A.rows() * A.cols() <= few_entries) {
    Buffer<T> scratch;
    const Tile<const T> tile = A.row_block(0, A.rows(), scratch);
    double sum = 0;
    for (Index j = 0; j < tile.cols; ++j) {
      for (Index i = 0; i < tile.rows; ++i) sum += abs_squared(Double<T>(tile(i, j)));
    }
    if (is_finite(sum)) return std::sqrt(sum);
  }
  const Vector<double> norms = column_norms(A);
  return norm(norms.data(), norms.size());
}

template <Number T>
double rough_norm(const Matrix<T>& A) {
  return rough_norm(DenseBlocks<T>(tile_of(A)));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
