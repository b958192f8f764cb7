// CountSketch and SparseSign on sparse input, in time proportional to the nonzeros.
#pragma once

#include <algorithm>
#include <concepts>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/sketch/bucket_order.hpp>
#include <sketchls/kernel/sketch/hashing.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

// A column of A lands in one column of `out`, which stays in the cache.
template <Number T, std::integral StorageIndex>
void scatter_sparse_columns(const Hashing& hashing, Tile<T> out,
                            const SparseBlocks<T, StorageIndex>& A, Index first_row) {
  const Index nonzeros = hashing.nonzeros();
  const auto scale = static_cast<RealOf<T>>(hashing.scale());
  const Chunks chunks(A.cols(), proportion(least_task_entries, A.cols(), A.entries()));
  parallel_for(chunks.count(), [&](Index c) {
    for (Index j = chunks.begin(c); j < chunks.end(c); ++j) {
      T* column = &out(0, j);
      const Index begin = A.begin(j);
      const Index end = A.end(j);
      // A column that will be touched nearly everywhere is fetched faster in order.
      if (out.row_stride == 1 && (end - begin) * nonzeros * per_line<T> >= out.rows) {
        for (Index i = 0; i < out.rows; i += per_line<T>) prefetch(column + i);
      }
      // The slots come first, so that no addition waits for a hash.
      constexpr Index batch = 256;
      SignedRow signed_rows[batch];
      for (Index band = 0; band < nonzeros; ++band) {
        for (Index first = begin; first < end; first += batch) {
          const Index count = std::min<Index>(batch, end - first);
          for (Index p = 0; p < count; ++p)
            signed_rows[p] = hashing.slot(first_row + A.indices()[first + p], band);
          for (Index p = 0; p < count; ++p) {
            column[bucket_of(signed_rows[p]) * out.row_stride] +=
                scale * sign_of<RealOf<T>>(signed_rows[p]) * A.value(first + p);
          }
        }
      }
    }
  });
}

// A row of A would touch a line of `out` in each of its columns, all over memory. Visited in the
// order of their buckets, neighbouring rows touch the same lines.
template <Number T, std::integral StorageIndex>
void scatter_sparse_rows(const Hashing& hashing, Tile<T> out,
                         const SparseBlocks<T, StorageIndex>& A, Index first_row) {
  const auto scale = static_cast<RealOf<T>>(hashing.scale());
  const auto add_group = [&](Buffer<T>&, const BucketGroup& group) {
    constexpr Index ahead = 8;  // visits, about one wait for memory
    for (Index v = 0; v < group.count; ++v) {
      if (v + 2 * ahead < group.count) {
        prefetch(A.starts() + group.row(v + 2 * ahead));
        const Index soon = A.begin(group.row(v + ahead));
        prefetch(A.indices() + soon);
        prefetch(A.indices() + soon, cache_line - 1);
        prefetch(A.values() + soon);
        prefetch(A.values() + soon, cache_line);
      }
      const Index row = group.row(v);
      const Index bucket = bucket_of(group.slot(v));
      const RealOf<T> factor = scale * sign_of<RealOf<T>>(group.slot(v));
      for (Index p = A.begin(row), end = A.end(row); p < end; ++p) {
        out(bucket, A.indices()[p]) += factor * A.value(p);
      }
    }
  };
  for_each_bucket_group<Buffer<T>>(hashing, first_row, A.rows(), A.entries(), add_group);
}

/// out += S[:, first_row …]·A, for the S that `hashing` describes.
template <Number T, std::integral StorageIndex>
void scatter(const Hashing& hashing, Tile<T> out, const SparseBlocks<T, StorageIndex>& A,
             Index first_row) {
  if (A.entries() == 0) return;
  if (A.row_major()) return scatter_sparse_rows(hashing, out, A, first_row);
  scatter_sparse_columns(hashing, out, A, first_row);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
