// From the pattern of AᴴA to the supernodes of its factor, unless that factor is too dear.
#pragma once

#include <limits>
#include <memory>
#include <sketchls/linalg/sparse/normal_matrix.hpp>
#include <sketchls/linalg/sparse/ordering/fill_reducing.hpp>
#include <sketchls/linalg/sparse/supernodal/supernodes.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The graph of G. If there are `norms`, the columns whose norm is 0 get no edges.
template <Number T>
Adjacency adjacency_of(const Eigen::SparseMatrix<T, Eigen::ColMajor, int>& G,
                       const Vector<double>& norms = {}) {
  const auto is_used = [&](int j) { return j >= norms.size() || norms[j] > 0; };
  Adjacency graph;
  graph.starts.resize(G.cols() + 1);
  graph.neighbours.resize(G.nonZeros() + 1);
  Index count = 0;
  for (int j = 0; j < G.cols(); graph.starts[++j] = count) {
    for (Index p = G.outerIndexPtr()[j]; p < G.outerIndexPtr()[j + 1] && is_used(j); ++p) {
      const int i = graph.neighbours[count] = G.innerIndexPtr()[p];
      count += i != j && is_used(i) ? 1 : 0;
    }
  }
  graph.neighbours.resize(count);
  return graph;
}

/// The multiply-adds that take as long as making a Cholesky factor and solving with it a few times.
inline double cholesky_cost(double work, double fill) {
  constexpr double work_per_entry = 100;
  return work + work_per_entry * fill;
}

struct Analysis {
  /// Null if the factor would pass a limit.
  std::shared_ptr<const Supernodes> nodes;
  /// The cholesky_cost, or the largest double if the factor has too many entries. Where there are
  /// no nodes it is an estimate, above the limit.
  double cost = 0;
};

inline Analysis analyse(const Adjacency& graph, double most_cost, double most_entries) {
  const EliminationTree tree = fill_reducing_order(graph, most_cost);
  const double cost = cholesky_cost(tree.work, tree.fill);
  // An ordering that has given up proves no more than that.
  if (cost > most_cost) return {nullptr, std::min<double>(cost, most_dissection_gain * most_cost)};
  if (tree.fill > most_entries) return {nullptr, (std::numeric_limits<double>::max)()};
  return {std::make_shared<const Supernodes>(graph, tree), cost};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
