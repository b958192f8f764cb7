// A supernodal lower triangular factor of a matrix that may be singular, and solving with it.
#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/kernel/sparse/supernode.hpp>
#include <sketchls/linalg/sparse/supernodal/supernodes.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// G = L·D·Lᴴ, in the order of elimination. A column that depends on those before it is dropped: it
/// is an axis in L, and has a 0 in D where the others have a 1. So L⁻ᴴ·D·L⁻¹ is the inverse of G
/// without the dropped rows and columns, and those columns of L⁻ᴴ are nearly null vectors of G.
template <Number T>
class SupernodalFactor {
 public:
  std::shared_ptr<const Supernodes> nodes;
  /// Places, rising.
  std::vector<int> dropped;

  /// The entries are not set.
  explicit SupernodalFactor(std::shared_ptr<const Supernodes> analysis)
      : nodes(std::move(analysis)) {
    entries_.array(nodes->entries());
  }

  [[nodiscard]] Tile<T> entries(int s) const {
    const Supernodes::Node& node = (*nodes)[s];
    return {entries_.data() + node.entries_at, node.height, node.width, 1, node.height};
  }

  [[nodiscard]] Panel<T> panel(int s) const { return {entries(s), nodes->rows(s)}; }

  /// Ends a factorization, which has left each dropped column as zeros.
  void list_dropped() {
    for (int s = 0; s < nodes->size(); ++s) {
      const Tile<T> L = entries(s);
      for (int j = 0; j < L.cols; ++j) {
        if (L(j, j) != T(0)) continue;
        L(j, j) = 1;
        dropped.push_back((*nodes)[s].first + j);
      }
    }
  }

  /// X = D·L⁻¹·X.
  void solve(const RowTable<T>& X) const {
    const RowTable<T> no_spill{nullptr, X.cols, (std::numeric_limits<Index>::max)()};
    int next = 0;
    if (has_branches_for_threads()) {
      // Each branch collects its changes to the trunk, and those are added in a fixed order.
      next = nodes->trunk;
      const Index first = (*nodes)[next].first;
      const Index size = (nodes->cols() - first) * X.cols;
      const Index count = std::ssize(nodes->branches);
      Buffer<T> spills;
      spills.array(count * size);
      parallel_for(count, [&](Index b) {
        const RowTable<T> spill{spills.data() + b * size, X.cols, first};
        std::fill_n(spill.data, size, T(0));
        for (int s = nodes->branches[b].first; s < nodes->branches[b].last; ++s)
          solve_panel(panel(s), X, spill);
      });
      for (Index b = 0; b < count; ++b)
        add_scaled(X.row(first), spills.data() + b * size, T(1), size);
    }
    for (int s = next; s < nodes->size(); ++s) solve_panel(panel(s), X, no_spill);
    for (const int place : dropped) std::fill_n(X.row(place), X.cols, T(0));
  }

  /// X = L⁻ᴴ·X.
  void solve_adjoint(const RowTable<T>& X) const {
    const auto solve_nodes = [&](int first, int last) {
      for (int s = last - 1; s >= first; --s) solve_panel_adjoint(panel(s), X);
    };
    if (!has_branches_for_threads()) return solve_nodes(0, nodes->size());
    solve_nodes(nodes->trunk, nodes->size());
    parallel_for(std::ssize(nodes->branches),
                 [&](Index b) { solve_nodes(nodes->branches[b].first, nodes->branches[b].last); });
  }

 private:
  [[nodiscard]] bool has_branches_for_threads() const {
    return nodes->branches.size() > 1 &&
           (*nodes)[nodes->trunk].entries_at >= 2 * least_task_entries;
  }

  Buffer<T> entries_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
