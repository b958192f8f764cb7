// A sketch with no zeros: S is made a tile at a time, and each tile is used while it is in cache.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/kernel/sketch/entries.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <sketchls/linalg/dense/product.hpp>
#include <sketchls/linalg/sparse/product.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// sum += S·A[row …, :], for a tile S.
template <Number T>
void add_tile_times_rows(Tile<T> sum, ConstTile<T> S, const Blocks<T>& A, Index row,
                         Buffer<T>& scratch) {
  add_product(sum, S, A.row_block(row, S.cols, scratch));
}

template <Number T, std::integral StorageIndex>
void add_tile_times_rows(Tile<T> sum, ConstTile<T> S, const SparseBlocks<T, StorageIndex>& A,
                         Index row, Buffer<T>& /*scratch*/) {
  add_product(sum.transposed(), A.transposed(), {0, row, A.cols(), S.cols}, S.transposed());
}

/// out += S[:, first_row …]·A, where √k·S has the given entries.
template <EntrySource Entries, Number T, std::derived_from<Blocks<T>> Matrix>
void multiply_by_entries(const Entries& entries, Tile<T> out, const Matrix& A, Index first_row) {
  // A tile of S is at most 2·band_rows × depth, which leaves room in the second-level cache.
  constexpr Index band_rows = 192;
  constexpr Index depth = 256;
  constexpr Index least_rows = 8 * depth;  // so that adding a task's sum to `out` costs little
  const Chunks bands(out.rows, band_rows, 64, Index{1} << 30);
  const Chunks chunks(A.rows(), least_rows, depth);
  struct Scratch {
    Buffer<T> sum, tile, block;
    Buffer<RealOf<T>> column;
  };
  const auto multiply = [&](Scratch& scratch, Index task) {
    const Index band = task / chunks.count();
    const Index chunk = task % chunks.count();
    const Tile<T> sum = scratch.sum.tile(bands.size(band), out.cols);
    set_zero(sum);
    for (Index row = chunks.begin(chunk); row < chunks.end(chunk); row += depth) {
      const Tile<T> S =
          scratch.tile.tile(sum.rows, std::min<Index>(depth, chunks.end(chunk) - row));
      for (Index j = 0; j < S.cols; ++j) {
        if constexpr (is_complex<T>) {
          entries.fill(scratch.column.array(S.rows), bands.begin(band), S.rows,
                       first_row + row + j);
          std::copy_n(scratch.column.data(), S.rows, &S(0, j));
        } else {
          entries.fill(&S(0, j), bands.begin(band), S.rows, first_row + row + j);
        }
      }
      add_tile_times_rows(sum, S, A, row, scratch.block);
    }
  };
  const auto scale = static_cast<RealOf<T>>(1 / std::sqrt(static_cast<double>(out.rows)));
  parallel_reduce<Scratch>(bands.count() * chunks.count(), multiply,
                           [&](Scratch& scratch, Index task) {
                             const Index band = task / chunks.count();
                             add_tile(out.middle_rows(bands.begin(band), bands.size(band)),
                                      scratch.sum.tile(bands.size(band), out.cols), scale);
                           });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
