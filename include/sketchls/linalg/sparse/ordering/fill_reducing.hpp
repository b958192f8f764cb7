// Chooses the order in which a sparse Cholesky factorization eliminates the unknowns.
#pragma once

#include <limits>
#include <sketchls/core/scalar.hpp>
#include <sketchls/linalg/sparse/ordering/adjacency.hpp>
#include <sketchls/linalg/sparse/ordering/compression.hpp>
#include <sketchls/linalg/sparse/ordering/elimination_tree.hpp>
#include <sketchls/linalg/sparse/ordering/minimum_degree.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Compression repays the copy of the graph if it leaves at most this share of the edges.
inline constexpr double most_compressed_share = 0.85;

inline bool compression_pays(const Adjacency& graph, const VertexGroups& found) {
  double kept = 0;
  for (const int leader : found.leaders) kept += graph.degree(leader);
  return kept < most_compressed_share * static_cast<double>(graph.neighbours.size());
}

/// An order with little fill, and its tree. The caller has no use for a factor of more than
/// `most_work` multiply-adds.
inline EliminationTree fill_reducing_order(
    const Adjacency& graph,
    [[maybe_unused]] double most_work = (std::numeric_limits<double>::max)()) {
  const VertexGroups found = indistinguishable_vertices(graph);
  if (!compression_pays(graph, found)) return elimination_tree(graph, minimum_degree(graph));
  const Adjacency compressed = compressed_graph(graph, found);
  return expanded_tree(
      elimination_tree(compressed, minimum_degree(compressed, found.sizes), found.sizes), found);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
