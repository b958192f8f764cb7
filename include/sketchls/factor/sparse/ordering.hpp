// The order in which a sparse Cholesky factorisation eliminates, and what it costs in that order.
#pragma once

#include <Eigen/OrderingMethods>
#include <cmath>
#include <sketchls/linalg/sparse/normal_matrix.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A column of AᴴA with more entries than this is dense. It is the rule that the ordering uses.
inline Index most_sparse_degree(Index d) {
  return static_cast<Index>(10 * std::sqrt(static_cast<double>(d)));
}

/// Approximate minimum degree (Amestoy, Davis and Duff, 1996), which puts dense columns last.
template <Number T>
struct Ordering {
  /// The column at each place, and the place of each column.
  std::vector<int> cols;
  std::vector<int> places;
  /// For each place, its parent in the elimination tree or −1, and its entries below the diagonal.
  std::vector<int> parents;
  std::vector<int> counts;
  /// The entries of L, and the multiply-adds that make them.
  double fill = 0;
  double work = 0;

  explicit Ordering(const NormalMatrix<T>& G) : places(G.cols()) {
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
    Eigen::AMDOrdering<int>()(G.template selfadjointView<Eigen::Lower>(), order);
    cols.assign(order.indices().data(), order.indices().data() + order.size());
    for (int k = 0; k < G.cols(); ++k) places[cols[k]] = k;
  }

  /// Sets the other members, and returns whether they stay within both limits. If not, it has
  /// stopped early, and the fill and the work are lower bounds.
  bool count_within(const NormalMatrix<T>& G, double most_fill, double most_work) {
    const int d = static_cast<int>(G.cols());
    parents.assign(d, -1);
    counts.assign(d, 0);
    fill = work = 0;
    // Row k of L is the union of the paths from its entries in G up the elimination tree.
    std::vector<int> visited(d, -1);
    for (int k = 0; k < d; ++k) {
      Index row_work = 0;
      Index row_fill = 0;
      for (Index p = G.outerIndexPtr()[cols[k]]; p < G.outerIndexPtr()[cols[k] + 1]; ++p) {
        for (int i = places[G.innerIndexPtr()[p]]; i < k && visited[i] != k; i = parents[i]) {
          if (parents[i] < 0) parents[i] = k;
          visited[i] = k;
          row_work += ++counts[i];
          ++row_fill;
        }
      }
      work += static_cast<double>(row_work);
      fill += static_cast<double>(row_fill);
      if (fill > most_fill || work > most_work) return false;
    }
    return true;
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
