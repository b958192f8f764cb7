// The elimination tree of a Cholesky factor L (Liu, 1986) and the number of entries in each of its
// columns (Gilbert, Ng and Peyton, 1994). The time is nearly linear in the size of the graph,
// however large L is.
#pragma once

#include <algorithm>
#include <sketchls/core/scalar.hpp>
#include <sketchls/linalg/sparse/ordering/adjacency.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// An order of elimination, and the shape of the factor L that it gives.
struct EliminationTree {
  /// The vertex at each place. It is a postorder of the tree, in which the child with the largest
  /// count comes last, so that it can join the supernode of its parent.
  std::vector<int> order;
  /// The place of each vertex.
  std::vector<int> places;
  /// By place: the place of the parent, or -1 for a root.
  std::vector<int> parents;
  /// By place: the entries of L strictly below the diagonal.
  std::vector<int> counts;
  /// The sum of the counts.
  double fill = 0;
  /// The multiply-adds of the factorization: the sum of count·(count + 1)/2.
  double work = 0;

  /// Sets `fill` and `work` from the counts.
  void add_up_counts() {
    fill = work = 0;
    for (const double count : counts) {
      fill += count;
      work += count * (count + 1) / 2;
    }
  }
};

/// Sets the parents from the order. Each column adopts the roots of the subtrees that hold its
/// earlier neighbours.
inline void find_parents(const Adjacency& graph, EliminationTree& tree) {
  const int n = graph.size();
  tree.parents.assign(n, -1);
  std::vector<int> ancestors(n);
  std::vector<int> earlier(n);
  for (int column = 0; column < n; ++column) {
    ancestors[column] = column;
    // A branch here would go either way at random, so the neighbours are filtered without one.
    int count = 0;
    for (const int neighbour : graph.around(tree.order[column])) {
      earlier[count] = tree.places[neighbour];
      count += earlier[count] < column ? 1 : 0;
    }
    for (int k = 0; k < count; ++k) {
      for (int node = earlier[k]; ancestors[node] != column;) {
        const int above = std::exchange(ancestors[node], column);
        if (above == node) tree.parents[node] = column;
        node = above;
      }
    }
  }
}

/// Renumbers the tree in postorder, which changes no count. Siblings keep their order, except that
/// the one with the largest count moves behind the others.
inline void renumber_in_postorder(EliminationTree& tree) {
  const auto n = static_cast<int>(tree.order.size());
  std::vector<int> sizes(n, 1);
  std::vector<int> last_children(n, -1);
  for (int node = 0; node < n; ++node) {
    const int parent = tree.parents[node];
    if (parent < 0) continue;
    sizes[parent] += sizes[node];
    int& last = last_children[parent];
    if (last < 0 || tree.counts[node] >= tree.counts[last]) last = node;
  }

  // From the roots down, each node deals out the places before its own to its children's subtrees.
  std::vector<int> moved(n);
  std::vector<int> free_ends(n);
  int free_end_of_roots = n;
  for (int node = n - 1; node >= 0; --node) {
    const int parent = tree.parents[node];
    if (parent >= 0 && last_children[parent] == node) {
      moved[node] = moved[parent] - 1;
    } else {
      int& free_end = parent < 0 ? free_end_of_roots : free_ends[parent];
      moved[node] = free_end - 1;
      free_end -= sizes[node];
    }
    free_ends[node] = moved[node] - (last_children[node] < 0 ? 0 : sizes[last_children[node]]);
  }

  std::vector<int> parents = std::move(sizes);
  std::vector<int> counts = std::move(free_ends);
  for (int node = 0; node < n; ++node) {
    parents[moved[node]] = tree.parents[node] < 0 ? -1 : moved[tree.parents[node]];
    counts[moved[node]] = tree.counts[node];
    tree.places[tree.order[node]] = moved[node];
  }
  tree.order = inverse_permutation(tree.places);
  tree.parents = std::move(parents);
  tree.counts = std::move(counts);
}

/// Sets the counts of a tree that is in postorder. Each row counts as much as its vertex weighs.
///
/// The entries in a row of L form a subtree, whose leaves are among the row's earlier neighbours.
/// The row adds its weight at each leaf, and takes it off where the paths from consecutive leaves
/// meet and at the row itself. The count of a column is then the sum over its descendants.
inline void count_columns(const Adjacency& graph, const std::vector<int>& weights,
                          EliminationTree& tree) {
  struct Row {
    int weight;
    int last_leaf;
  };
  const int n = graph.size();
  std::vector<Row> rows(n);
  std::vector<int> ancestors(n);
  std::vector<int> first_descendants(n);
  for (int node = 0; node < n; ++node) {
    rows[node] = {weights.empty() ? 1 : weights[tree.order[node]], -1};
    ancestors[node] = first_descendants[node] = node;
  }
  // A partial sum may pass the range of an int, and unsigned arithmetic wraps back.
  std::vector<unsigned> sums(n, 0);
  std::vector<int> leaf_of(n);
  for (int column = 0; column < n; ++column) {
    const int first = first_descendants[column];
    int count = 0;
    for (const int neighbour : graph.around(tree.order[column])) {
      const int row = tree.places[neighbour];
      leaf_of[count] = row;
      count += static_cast<int>(row > column) & static_cast<int>(rows[row].last_leaf < first);
    }
    for (int k = 0; k < count; ++k) {
      Row& row = rows[leaf_of[k]];
      int meeting = std::exchange(row.last_leaf, column);
      if (meeting < 0) meeting = leaf_of[k];
      while (ancestors[meeting] != meeting) {
        meeting = ancestors[meeting] = ancestors[ancestors[meeting]];
      }
      sums[column] += row.weight;
      sums[meeting] -= row.weight;
    }
    tree.counts[column] = static_cast<int>(sums[column]);
    if (const int parent = tree.parents[column]; parent >= 0) {
      ancestors[column] = parent;
      sums[parent] += sums[column];
      first_descendants[parent] = std::min<int>(first_descendants[parent], first);
    }
  }
}

/// The tree of an order that is equivalent to `order`, the vertex at each place. If there are
/// `weights`, a count is the total weight of the vertices below the diagonal.
inline EliminationTree elimination_tree(const Adjacency& graph, const std::vector<int>& order,
                                        const std::vector<int>& weights = {}) {
  EliminationTree tree;
  tree.order = order;
  tree.places = inverse_permutation(order);
  tree.counts.assign(order.size(), 0);
  find_parents(graph, tree);
  renumber_in_postorder(tree);
  count_columns(graph, weights, tree);
  // Only now is it known which child has the largest count.
  renumber_in_postorder(tree);
  tree.add_up_counts();
  return tree;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
