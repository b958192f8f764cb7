// The columns of L⁻ᴴ at the dropped places of a factor. They are often sparse, and then take time
// in proportion to the part of L that they touch.
#pragma once

#include <algorithm>
#include <sketchls/linalg/rank/sparse_vectors.hpp>
#include <sketchls/linalg/sparse/supernodal/factor.hpp>
#include <span>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps a reference to the factor.
template <Number T>
class NullCandidateSolver {
 public:
  /// How many vectors to solve for together. More read L less often, but need a larger table and
  /// touch more of L.
  static Index batch(const Supernodes& nodes) {
    constexpr Index entries_per_vector = 32;
    return 4 * std::clamp<Index>(nodes.entries() / nodes.cols() / entries_per_vector, 1, 6);
  }

  /// Each vector has a 1 at its own place. Entries of at most `negligible` are taken for rounding
  /// errors, and become zeros.
  SparseVectors<T> solve(const SupernodalFactor<T>& L, std::span<const int> places,
                         double negligible) {
    const Supernodes& nodes = *L.nodes;
    const Index count = std::ssize(places);
    table_.resize(nodes.cols() * count);
    is_reached_.resize(nodes.size());
    is_nonzero_.resize(nodes.cols());
    const RowTable<T> X{table_.data(), count};
    for (Index c = 0; c < count; ++c) {
      X.row(places[c])[c] = 1;
      is_reached_[nodes.owners[places[c]]] = 1;
    }
    std::vector<int> support;
    for (int s = nodes.owners[places.back()]; s >= 0; --s) {
      if (std::exchange(is_reached_[s], 0) == 0) continue;
      L.solve_node_adjoint(s, X);
      const auto before = support.size();
      for (int place = nodes[s].first; place < nodes[s].first + nodes[s].width; ++place) {
        for (T& entry : std::span(X.row(place), count)) {
          if (abs_squared(entry) <= negligible * negligible) entry = 0;
          if (entry != T(0)) is_nonzero_[place] = 1;
        }
        if (is_nonzero_[place] != 0) support.push_back(place);
      }
      if (support.size() > before) reach_sources(nodes, s);
    }

    SparseVectors<T> vectors;
    for (Index c = 0; c < count; ++c) {
      for (const int place : support) {
        const T entry = std::exchange(X.row(place)[c], T(0));
        if (entry != T(0)) vectors.add(nodes.order[place], entry);
        is_nonzero_[place] = 0;
      }
      vectors.end_vector();
    }
    return vectors;
  }

 private:
  void reach_sources(const Supernodes& nodes, int s) {
    for (const auto [source, offset, count] : nodes.updates(s)) {
      const int* rows = nodes.rows(source) + offset;
      for (int i = 0; i < count && is_reached_[source] == 0; ++i)
        is_reached_[source] = is_nonzero_[rows[i]];
    }
  }

  /// All three hold zeros between calls.
  std::vector<T> table_;
  std::vector<char> is_reached_;
  std::vector<char> is_nonzero_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
