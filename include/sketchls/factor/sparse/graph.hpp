// Recognising AᴴA as the Laplacian of a graph plus a diagonal, perhaps after a change of signs.
// That is so for differences on a graph, and for two sets of indicators.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/linalg/rank/null_space.hpp>
#include <sketchls/linalg/sparse/normal_matrix.hpp>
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
  NullSpace<T> null_space;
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
  Graph<T> graph{{}, diagonal, Vector<Accumulator>::Zero(d), {}};
  graph.edges.reserve(G.nonZeros() / 2);
  std::vector<int> part;
  for (int root = 0; root < d; ++root) {
    if (graph.signs[root] != Accumulator(0)) continue;
    graph.signs[root] = 1;
    bool anchored = false;
    part.assign(1, root);
    for (std::size_t next = 0; next < part.size(); ++next) {
      const int j = part[next];
      for (Index p = starts[j]; p < starts[j + 1] && !is_apart(j); ++p) {
        const int i = G.innerIndexPtr()[p];
        const double weight = std::abs(G.valuePtr()[p]);
        if (i == j || weight == 0 || is_apart(i)) continue;
        const Accumulator sign = -G.valuePtr()[p] * graph.signs[j] / weight;
        if (graph.signs[i] == Accumulator(0)) {
          graph.signs[i] = sign;
          part.push_back(i);
        }
        if (std::abs(graph.signs[i] - sign) > same_sign) return std::nullopt;
        graph.excess[j] -= weight;
        if (i > j) graph.edges.push_back({{j, i}, weight});
      }
      if (!is_finite(graph.excess[j]) || graph.excess[j] < -no_excess * diagonal[j])
        return std::nullopt;
      if (graph.excess[j] <= no_excess * diagonal[j]) graph.excess[j] = 0;
      anchored = anchored || graph.excess[j] > 0;
    }
    if (anchored || part.size() == 1) continue;
    for (const int j : part) graph.null_space.entries.push_back({j, graph.signs[j]});
    graph.null_space.end_vector();
  }
  return graph;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
