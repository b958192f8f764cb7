// Copying a sparse matrix into the other storage order.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <limits>
#include <memory>
#include <sketchls/linalg/sparse/product.hpp>
#include <sketchls/linalg/views.hpp>
#include <span>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T, std::integral StorageIndex>
double bytes_in_other_order(const SparseBlocks<T, StorageIndex>& A) {
  return static_cast<double>(A.entries()) * (sizeof(T) + sizeof(StorageIndex)) +
         static_cast<double>(A.rows() + A.cols()) * sizeof(StorageIndex);
}

/// A radix sort in two rounds, on all threads. The first deals the entries out to bands of new
/// lines, and the second sorts each band within the cache.
template <Number T, std::integral StorageIndex>
Held<SparseBlocks<T, StorageIndex>> in_other_order(const SparseBlocks<T, StorageIndex>& A) {
  struct Arrays {
    Buffer<StorageIndex> starts, indices;
    Buffer<T> values;
  };
  const Index lines = A.row_major() ? A.cols() : A.rows();
  const auto arrays = std::make_shared<Arrays>();
  StorageIndex* const starts = arrays->starts.array(lines + 1);
  StorageIndex* const indices = arrays->indices.array(A.entries());
  T* const values = arrays->values.array(A.entries());
  starts[0] = 0;

  // A band has 2^shift lines. The first round writes to all bands at once, so they must be few.
  constexpr Index most_bands = 256;
  using LineInBand = std::uint16_t;
  const Index wanted = std::min<Index>(A.entries() / least_task_entries + 1, most_bands);
  int shift = 0;
  while (shift < std::numeric_limits<LineInBand>::digits && (lines >> shift) > wanted) ++shift;
  const Index height = Index{1} << shift;
  const Index bands = ceil_div(lines, height);
  Buffer<LineInBand> memory;
  LineInBand* const lines_in_band = memory.array(A.entries());

  // places[c][band] is first the number of entries that task c has for the band, then where they
  // go.
  const Chunks chunks(A.entries(), least_task_entries, 1, 16);
  std::vector<std::vector<Index>> places(chunks.count(), std::vector<Index>(bands));
  const auto for_each_of_task = [&](Index c, const auto& visit) {
    const Index last = A.line_from(chunks.end(c));
    for (Index line = A.line_from(chunks.begin(c)); line < last; ++line) {
      for (Index p = A.begin(line), end = A.end(line); p < end; ++p)
        visit(places[c][A.indices()[p] >> shift], line, p);
    }
  };
  parallel_for(chunks.count(),
               [&](Index c) { for_each_of_task(c, [](Index& count, Index, Index) { ++count; }); });
  std::vector<Index> band_starts(bands + 1);
  for (Index band = 0, filled = 0; band < bands; band_starts[++band] = filled) {
    for (auto& of_task : places) filled += std::exchange(of_task[band], filled);
  }
  parallel_for(chunks.count(), [&](Index c) {
    for_each_of_task(c, [&](Index& next, Index line, Index p) {
      const Index place = next++;
      lines_in_band[place] = static_cast<LineInBand>(A.indices()[p] & (height - 1));
      indices[place] = static_cast<StorageIndex>(line);
      values[place] = A.value(p);
    });
  });

  parallel_for<Arrays>(bands, [&](Arrays& copy, Index band) {
    const Index first = band_starts[band];
    const Index count = band_starts[band + 1] - first;
    std::copy_n(indices + first, count, copy.indices.array(count));
    std::copy_n(values + first, count, copy.values.array(count));
    // Each of these is first the count of a new line, then its start, and at last its end.
    const std::span<StorageIndex> ends(starts + 1 + band * height,
                                       std::min<Index>(height, lines - band * height));
    std::ranges::fill(ends, StorageIndex(0));
    for (Index e = 0; e < count; ++e) ++ends[lines_in_band[first + e]];
    Index filled = first;
    for (StorageIndex& end : ends) filled += std::exchange(end, static_cast<StorageIndex>(filled));
    for (Index e = 0; e < count; ++e) {
      const StorageIndex place = ends[lines_in_band[first + e]]++;
      indices[place] = copy.indices.data()[e];
      values[place] = copy.values.data()[e];
    }
  });
  return {{A.rows(), A.cols(), !A.row_major(), starts, nullptr, indices, values}, arrays};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
