// Chooses the order in which a sparse Cholesky factorization eliminates the unknowns.
#pragma once

#include <algorithm>
#include <limits>
#include <sketchls/core/scalar.hpp>
#include <sketchls/linalg/sparse/ordering/adjacency.hpp>
#include <sketchls/linalg/sparse/ordering/compression.hpp>
#include <sketchls/linalg/sparse/ordering/elimination_tree.hpp>
#include <sketchls/linalg/sparse/ordering/minimum_degree.hpp>
#include <sketchls/linalg/sparse/ordering/nested_dissection.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Compression repays the copy of the graph if it leaves at most this share of the edges.
inline constexpr double most_compressed_share = 0.85;

inline bool compression_pays(const Adjacency& graph, const VertexGroups& found) {
  double kept = 0;
  for (const int leader : found.leaders) kept += graph.degree(leader);
  return kept < most_compressed_share * static_cast<double>(graph.neighbours.size());
}

/// Dissection takes time in proportion to the entries of the graph plus this many for each vertex.
inline constexpr double dissection_entries_per_vertex = 8;
/// On two cores each such entry takes as long as 4500 multiply-adds of the factorization, at 3e10 a
/// second. Where dissection wins it saves about 60 % of the work, so this much for each repays it.
inline constexpr double least_dissected_work_per_entry = 7500;
/// Dissection is not expected to divide the work by more than this. On 3-D meshes of 10⁵ vertices
/// it divides it by 4 or 5, and the gain grows slowly with their size.
inline constexpr double most_dissection_gain = 8;
/// Dissection is given up when its separators alone take this share of minimum degree's work. They
/// take 0.7 to 0.9 of it on random graphs, where it loses, and at most 0.2 where it was seen to
/// win.
inline constexpr double most_separator_share = 0.5;

inline bool dissection_may_pay(const Adjacency& graph, double work, double most_work) {
  const double entries =
      static_cast<double>(graph.neighbours.size()) + dissection_entries_per_vertex * graph.size();
  return work > least_dissected_work_per_entry * entries &&
         work / most_dissection_gain <= most_work;
}

/// The better of minimum degree and, where it may pay, nested dissection. `groups` is null if the
/// graph is not compressed, and otherwise the tree is that of the graph before compression.
inline EliminationTree better_order(const Adjacency& graph, const VertexGroups* groups,
                                    double most_work) {
  const std::vector<int> no_weights;
  const std::vector<int>& weights = groups != nullptr ? groups->sizes : no_weights;
  const auto tree_of = [&](const std::vector<int>& order) {
    EliminationTree tree = elimination_tree(graph, order, weights);
    if (groups != nullptr) tree = expanded_tree(tree, *groups);
    return tree;
  };
  // Minimum degree must go on beyond `most_work`, to tell whether dissection could come below it.
  constexpr double most_finite = (std::numeric_limits<double>::max)() / most_dissection_gain;
  const double hopeless_work = most_dissection_gain * std::min<double>(most_work, most_finite);
  EliminationTree best = tree_of(minimum_degree(graph, weights, hopeless_work));
  if (!dissection_may_pay(graph, best.work, most_work)) return best;

  const std::vector<int> order = nested_dissection(
      graph, weights, std::min<double>(most_separator_share * best.work, most_work));
  if (order.empty()) return best;
  EliminationTree dissected = tree_of(order);
  return std::move(dissected.work < best.work ? dissected : best);
}

/// An order with little fill, and its tree. The caller has no use for a factor of more than
/// `most_work` multiply-adds, so an order whose work is above that may be a careless one. The
/// counts are exact in either case, and nothing depends on the number of threads.
inline EliminationTree fill_reducing_order(
    const Adjacency& graph, double most_work = (std::numeric_limits<double>::max)()) {
  const VertexGroups found = indistinguishable_vertices(graph);
  if (!compression_pays(graph, found)) return better_order(graph, nullptr, most_work);
  return better_order(compressed_graph(graph, found), &found, most_work);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
