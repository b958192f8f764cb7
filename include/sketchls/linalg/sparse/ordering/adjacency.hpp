// The graph of a sparse symmetric matrix, which is all that an ordering needs to know of it.
#pragma once

#include <sketchls/core/scalar.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// An undirected graph. Both directions of an edge are stored, and there are no loops and no
/// duplicates. The neighbours of a vertex are in no order.
struct Adjacency {
  /// The neighbours of one vertex, for a range-based loop.
  struct Neighbours {
    const int* first;
    const int* last;

    [[nodiscard]] const int* begin() const { return first; }
    [[nodiscard]] const int* end() const { return last; }
  };

  /// Where the neighbours of each vertex start, and then where the last ones end.
  std::vector<Index> starts = {0};
  std::vector<int> neighbours;

  [[nodiscard]] int size() const { return static_cast<int>(starts.size() - 1); }
  [[nodiscard]] int degree(int vertex) const {
    return static_cast<int>(starts[vertex + 1] - starts[vertex]);
  }
  [[nodiscard]] Neighbours around(int vertex) const {
    return {neighbours.data() + starts[vertex], neighbours.data() + starts[vertex + 1]};
  }
};

/// The place of each vertex in `order`.
inline std::vector<int> inverse_permutation(const std::vector<int>& order) {
  const auto n = static_cast<int>(order.size());
  std::vector<int> places(n);
  for (int place = 0; place < n; ++place) places[order[place]] = place;
  return places;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
