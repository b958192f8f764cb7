// Matrix products on all threads.
#pragma once

#include <algorithm>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/product.hpp>
#include <sketchls/linalg/views.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// C += sign·A·B on all threads, which share out the longest of the three dimensions.
template <Number T>
void parallel_add_product(Tile<T> C, ConstTile<T> A, ConstTile<T> B, RealOf<T> sign = 1) {
  const Index depth = A.cols;
  if (capped_product(C.rows, C.cols, depth) < 2 * least_task_work)
    return add_product(C, A, B, sign);
  // Each task reads the other factor again. Long sides are cut less finely, to make that
  // negligible.
  const auto least_side = [](Index side) { return std::clamp<Index>(side / 8, 96, 384); };
  const auto cut = [&](Index side, Index area, Index least) {
    return Chunks(side, std::max<Index>(least, least_task_work / area), 48, 256);
  };
  if (depth > 4 * std::max<Index>(C.rows, C.cols)) {
    const Chunks chunks = cut(depth, C.rows * C.cols, 1024);
    parallel_reduce<Buffer<T>>(
        chunks.count(),
        [&](Buffer<T>& sum, Index c) {
          set_zero(sum.tile(C.rows, C.cols));
          add_product(sum.tile(C.rows, C.cols), A.middle_cols(chunks.begin(c), chunks.size(c)),
                      B.middle_rows(chunks.begin(c), chunks.size(c)));
        },
        [&](Buffer<T>& sum, Index) { add_tile(C, sum.tile(C.rows, C.cols), sign); });
  } else if (C.rows >= C.cols) {
    const Chunks chunks = cut(C.rows, depth * C.cols, least_side(C.rows));
    parallel_for(chunks.count(), [&](Index c) {
      add_product(C.middle_rows(chunks.begin(c), chunks.size(c)),
                  A.middle_rows(chunks.begin(c), chunks.size(c)), B, sign);
    });
  } else {
    const Chunks chunks = cut(C.cols, depth * C.rows, least_side(C.cols));
    parallel_for(chunks.count(), [&](Index c) {
      add_product(C.middle_cols(chunks.begin(c), chunks.size(c)), A,
                  B.middle_cols(chunks.begin(c), chunks.size(c)), sign);
    });
  }
}

/// C += sign·A·B on all threads, for an A that is read a block at a time.
template <Number T>
void add_product_by_blocks(Tile<T> C, const Blocks<T>& A, ConstTile<T> B, RealOf<T> sign) {
  if (C.empty() || A.cols() == 0) return;
  // A block stays in the second-level cache, and is longer along the side on which A is stored.
  constexpr Index long_side = 3072 / sizeof(T);
  constexpr Index short_side = 96;
  const Index height = even_step(A.rows(), A.row_major() ? short_side : long_side, tile_rows<T>);
  const Index width = even_step(A.cols(), A.row_major() ? long_side : short_side, tile_rows<T>);
  struct Scratch {
    Buffer<T> block, sum;
  };
  const auto add_window = [&](Tile<T> sum, const Window& whole, Buffer<T>& scratch) {
    for (Index i = 0; i < whole.rows; i += height) {
      for (Index j = 0; j < whole.cols; j += width) {
        const Window part{whole.row + i, whole.col + j, std::min<Index>(height, whole.rows - i),
                          std::min<Index>(width, whole.cols - j)};
        add_product(sum.middle_rows(i, part.rows), A.block(part, scratch),
                    B.middle_rows(part.col, part.cols), sign);
      }
    }
  };
  if (A.rows() >= A.cols()) {
    const Chunks chunks(A.rows(), least_task_work / (A.cols() * C.cols), height);
    return parallel_for<Scratch>(chunks.count(), [&](Scratch& scratch, Index c) {
      add_window(C.middle_rows(chunks.begin(c), chunks.size(c)),
                 {chunks.begin(c), 0, chunks.size(c), A.cols()}, scratch.block);
    });
  }
  const Chunks chunks(A.cols(), least_task_work / (C.rows * C.cols), width, 16);
  parallel_reduce<Scratch>(
      chunks.count(),
      [&](Scratch& scratch, Index c) {
        set_zero(scratch.sum.tile(C.rows, C.cols));
        add_window(scratch.sum.tile(C.rows, C.cols), {0, chunks.begin(c), A.rows(), chunks.size(c)},
                   scratch.block);
      },
      [&](Scratch& scratch, Index) { add_tile(C, scratch.sum.tile(C.rows, C.cols)); });
}

template <Number T>
Matrix<T> product(ConstTile<T> A, ConstTile<T> B) {
  auto result = zeros<Matrix<T>>(A.rows, B.cols);
  parallel_add_product(tile_of(result), A, B);
  return result;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
