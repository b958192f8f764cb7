// Copying a sparse matrix into the other storage order.
#pragma once

#include <algorithm>
#include <concepts>
#include <memory>
#include <sketchls/linalg/sparse_product.hpp>
#include <sketchls/linalg/views.hpp>
#include <vector>

namespace sketchls::detail {

template <Number T, std::integral I>
double bytes_in_other_order(const SparseBlocks<T, I>& A) {
  return static_cast<double>(A.entries()) * (sizeof(T) + sizeof(I)) +
         static_cast<double>(A.rows() + A.cols()) * sizeof(I);
}

/// A counting sort on all threads. A task fills its new lines a few at a time, so that it writes
/// within the cache.
template <Number T, std::integral I>
Held<SparseBlocks<T, I>> in_other_order(const SparseBlocks<T, I>& A) {
  struct Arrays {
    Buffer<I> starts, indices;
    Buffer<T> values;
  };
  const Index old_lines = A.lines();
  const Index lines = A.row_major() ? A.cols() : A.rows();
  const auto arrays = std::make_shared<Arrays>();
  I* const starts = arrays->starts.array(lines + 1);
  I* const indices = arrays->indices.array(A.entries());
  T* const values = arrays->values.array(A.entries());
  starts[0] = 0;
  // Each step visits every old line, and must find a few entries in it.
  const Index step_entries = std::max<Index>(least_task_entries, 4 * old_lines);
  const Index step = lines / (A.entries() / step_entries + 1) + 1;
  const Chunks chunks = sparse_chunks(A, lines, old_lines, 8);
  parallel_for(chunks.count(), [&](Index c) {
    std::vector<Index> next(old_lines);
    Index filled = 0;
    for (Index line = 0; line < old_lines; ++line) {
      next[line] = A.span(line, chunks.begin(c), lines).first;
      filled += next[line] - A.begin(line);
    }
    for (Index first = chunks.begin(c); first < chunks.end(c); first += step) {
      const Index last = std::min<Index>(first + step, chunks.end(c));
      const auto visit = [&](Index line, const auto& take) {
        constexpr Index lead = 16;  // lines, whose next entries lie far apart
        const Index later = next[std::min<Index>(line + lead, old_lines - 1)];
        prefetch(A.indices() + later);
        prefetch(A.values() + later);
        Index p = next[line];
        for (const Index end = A.end(line); p < end && A.indices()[p] < last; ++p) take(p);
        return p;
      };
      // Entry i + 1 is first the count of new line i, then its start, and at last its end.
      I* const places = starts + 1;
      std::fill(places + first, places + last, I(0));
      for (Index line = 0; line < old_lines; ++line) {
        visit(line, [&](Index p) { ++places[A.indices()[p]]; });
      }
      for (Index i = first; i < last; ++i)
        filled += std::exchange(places[i], static_cast<I>(filled));
      for (Index line = 0; line < old_lines; ++line) {
        next[line] = visit(line, [&](Index p) {
          const I place = places[A.indices()[p]]++;
          indices[place] = static_cast<I>(line);
          values[place] = A.value(p);
        });
      }
    }
  });
  return {{A.rows(), A.cols(), !A.row_major(), starts, nullptr, indices, values}, arrays};
}

}  // namespace sketchls::detail
