// Recognising AᴴA as the Laplacian of a graph plus a diagonal, perhaps after a change of signs.
// That is so for differences on a graph, and for two sets of indicators.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/linalg/disjoint_sets.hpp>
#include <sketchls/linalg/rank/sparse_vectors.hpp>
#include <sketchls/linalg/sparse/normal_matrix.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Sᴴ·G·S = Σ weight·(e_from − e_to)(e_from − e_to)ᵀ + diag(excess), for the diagonal S of the
/// signs.
template <Number T>
struct Graph {
  struct Edge {
    int ends[2];
    double weight;
  };
  std::vector<Edge> edges;
  Vector<double> excess;
  Vector<Double<T>> signs;
  /// One vector for each connected part with no excess.
  SparseVectors<Double<T>> null_vectors;
};

/// The graph of G, or nothing if it has none. Columns with more than `most_degree` entries become
/// vertices without edges, which costs conjugate gradients about two steps for each.
template <Number T>
std::optional<Graph<T>> graph_of(const NormalMatrix<T>& G, Index most_degree) {
  using Accumulator = Double<T>;
  // What rounding leaves of a row sum that is zero, and of a difference between equal signs.
  constexpr double no_excess = 1e-13;
  constexpr double same_sign = 1e-6;
  const int d = static_cast<int>(G.cols());
  const int* starts = G.outerIndexPtr();
  const auto is_apart = [&](int j) { return starts[j + 1] - starts[j] > most_degree; };
  const Vector<double> diagonal = diagonal_of(G);
  Graph<T> graph{{}, diagonal, Vector<Accumulator>(d), {}};
  graph.edges.reserve(G.nonZeros() / 2);
  DisjointSets<Accumulator> parts(d);
  for (int j = 0; j < d; ++j) {
    for (Index p = starts[j]; p < starts[j + 1] && !is_apart(j); ++p) {
      const int i = G.innerIndexPtr()[p];
      const double weight = std::abs(G.valuePtr()[p]);
      if (i == j || weight == 0 || is_apart(i)) continue;
      graph.excess[j] -= weight;
      if (i < j) continue;
      graph.edges.push_back({{j, i}, weight});
      const Accumulator ratio = -G.valuePtr()[p] / weight;
      parts.join(i, j, ratio);
      if (std::abs(parts.sign(i) - ratio * parts.sign(j)) > same_sign) return std::nullopt;
    }
    if (!is_finite(graph.excess[j]) || graph.excess[j] < -no_excess * diagonal[j])
      return std::nullopt;
    if (graph.excess[j] <= no_excess * diagonal[j]) graph.excess[j] = 0;
  }

  // The members of each part form a list that starts at its root.
  std::vector<int> next(d, -1);
  std::vector<bool> anchored(d);
  for (int j = d - 1; j >= 0; --j) {
    const int root = parts.root(j);
    graph.signs[j] = parts.sign(j);
    if (root != j) next[j] = std::exchange(next[root], j);
    if (graph.excess[j] > 0) anchored[root] = true;
  }
  for (int root = 0; root < d; ++root) {
    if (parts.root(root) != root || anchored[root] || next[root] < 0) continue;
    for (int j = root; j >= 0; j = next[j]) graph.null_vectors.add(j, graph.signs[j]);
    graph.null_vectors.end_vector();
  }
  return graph;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
