// A supernodal lower triangular factor of a matrix that may be singular, and solving with it.
#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <sketchls/kernel/dense/product.hpp>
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
          solve_node(s, X, spill);
      });
      for (Index b = 0; b < count; ++b)
        add_scaled(X.row(first), spills.data() + b * size, T(1), size);
    }
    for (int s = next; s < nodes->size(); ++s) solve_node(s, X, no_spill);
    for (const int place : dropped) std::fill_n(X.row(place), X.cols, T(0));
  }

  /// X = L⁻ᴴ·X.
  void solve_adjoint(const RowTable<T>& X) const {
    const auto solve_nodes = [&](int first, int last) {
      for (int s = last - 1; s >= first; --s) solve_node_adjoint(s, X);
    };
    if (!has_branches_for_threads()) return solve_nodes(0, nodes->size());
    solve_nodes(nodes->trunk, nodes->size());
    parallel_for(std::ssize(nodes->branches),
                 [&](Index b) { solve_nodes(nodes->branches[b].first, nodes->branches[b].last); });
  }

  /// One node's part of that.
  void solve_node_adjoint(int s, const RowTable<T>& X) const {
    const Panel<T> L = panel(s);
    if (!repays_a_product(L, X)) return solve_panel_adjoint(L, X);
    const Index width = L.entries.cols;
    Buffer<T> memory;
    const Tile<T> known = memory.tile(L.entries.rows - width, X.cols);
    for (Index i = 0; i < known.rows; ++i) {
      for (Index c = 0; c < X.cols; ++c) known(i, c) = X.row(L.rows[width + i])[c];
    }
    add_product(own_rows(L, X), L.entries.middle_rows(width, known.rows).adjoint(), known, -1);
    solve_panel_adjoint<T>({L.entries.middle_rows(0, width), L.rows}, X);
  }

 private:
  // For many right-hand sides, a large panel is faster through the dense product.
  static bool repays_a_product(const Panel<T>& L, const RowTable<T>& X) {
    constexpr Index least_sides = 6;
    constexpr Index least_side = 48;
    return X.cols >= least_sides && L.entries.cols >= least_side &&
           L.entries.rows >= L.entries.cols + least_side;
  }

  static Tile<T> own_rows(const Panel<T>& L, const RowTable<T>& X) {
    return {X.row(L.rows[0]), L.entries.cols, X.cols, X.cols, 1};
  }

  void solve_node(int s, const RowTable<T>& X, const RowTable<T>& spill) const {
    const Panel<T> L = panel(s);
    if (!repays_a_product(L, X)) return solve_panel(L, X, spill);
    const Index width = L.entries.cols;
    solve_panel<T>({L.entries.middle_rows(0, width), L.rows}, X, spill);
    Buffer<T> memory;
    const Tile<T> change = memory.tile(L.entries.rows - width, X.cols);
    set_zero(change);
    add_product(change, L.entries.middle_rows(width, change.rows), own_rows(L, X));
    for (Index i = 0; i < change.rows; ++i) {
      const int row = L.rows[width + i];
      T* const target = (row < spill.first ? X : spill).row(row);
      for (Index c = 0; c < X.cols; ++c) target[c] -= change(i, c);
    }
  }

  [[nodiscard]] bool has_branches_for_threads() const {
    return nodes->branches.size() > 1 &&
           (*nodes)[nodes->trunk].entries_at >= 2 * least_task_entries;
  }

  Buffer<T> entries_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
