// Nested dissection (George, 1973). A separator is ordered after the pieces that it parts, so that
// no fill joins them, and each piece is treated in the same way. The leaves are ordered by minimum
// degree with the separators around them as a halo (Pellegrini, Roman and Amestoy, 2000).
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <sketchls/core/parallel.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/core/scalar.hpp>
#include <sketchls/linalg/sparse/ordering/adjacency.hpp>
#include <sketchls/linalg/sparse/ordering/minimum_degree.hpp>
#include <sketchls/linalg/sparse/ordering/vertex_separator.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A piece is a range of places in the order. Its vertices have neighbours only among themselves
/// and in separators, whose places are final. So the tasks for two pieces share nothing that either
/// writes, and the result does not depend on the threads.
class NestedDissection {
 public:
  NestedDissection(const Adjacency& graph, const std::vector<int>& weights)
      : graph_(graph), weights_(weights), order_(graph.size()) {
    for (int v = 0; v < graph.size(); ++v) order_[v] = v;
    places_ = order_;
  }

  /// Returns the order, or nothing once the separators alone take more than `most_work`.
  std::vector<int> run(double most_work) {
    std::vector<Piece> leaves;
    std::vector<Split> splits(1);
    splits[0].pieces = components_without_dense_vertices();
    for (double work = 0; !splits.empty();) {
      std::vector<Piece> level;
      for (const Split& split : splits) {
        work += clique_work(split.separator_weight);
        for (const Piece& piece : split.pieces) (piece.is_leaf ? leaves : level).push_back(piece);
      }
      if (work > most_work) return {};
      splits = std::vector<Split>(level.size());
      parallel_for(static_cast<Index>(level.size()),
                   [&](Index k) { splits[k] = dissect(level[k]); });
    }
    parallel_for<LeafScratch>(
        static_cast<Index>(leaves.size()),
        [&](LeafScratch& scratch, Index k) { order_leaf(leaves[k], scratch); });
    return std::move(order_);
  }

 private:
  /// Leaves of 150 vertices saved a hundredth of the work and took a quarter longer. Leaves of 1200
  /// added a twentieth to the work.
  static constexpr int leaf_size = 400;

  struct Piece {
    int begin;
    int end;
    bool is_leaf;
  };

  struct Split {
    std::vector<Piece> pieces;
    int separator_weight = 0;
  };

  struct LeafScratch {
    MinimumDegree minimum_degree;
    /// By place: the number of a vertex in the present halo, or -1.
    std::vector<int> halo_numbers;
  };

  [[nodiscard]] int weight_of(int vertex) const { return weights_.empty() ? 1 : weights_[vertex]; }

  /// Dense vertices would be in every separator, so they are the first one.
  std::vector<Piece> components_without_dense_vertices() {
    const int n = graph_.size();
    const int most_neighbours = most_sparse_degree(n);
    std::vector<int> parts(n, 0);
    for (int v = 0; v < n; ++v) {
      if (graph_.degree(v) > most_neighbours) parts[v] = Bisection::separator;
    }
    return rearrange(0, graph_, parts);
  }

  /// The graph of a piece, with its vertices numbered by their places in it.
  [[nodiscard]] WeightedGraph subgraph(Piece piece) const {
    const int n = piece.end - piece.begin;
    Index end = 0;
    for (int place = piece.begin; place < piece.end; ++place) end += graph_.degree(order_[place]);
    WeightedGraph graph;
    graph.neighbours.resize(end);
    graph.starts.resize(Index{n} + 1);
    graph.weights.resize(n);
    end = 0;
    for (int v = 0; v < n; ++v) {
      const int vertex = order_[piece.begin + v];
      for (const int neighbour : graph_.around(vertex)) {
        graph.neighbours[end] = places_[neighbour] - piece.begin;
        end += graph.neighbours[end] < n ? 1 : 0;
      }
      graph.starts[v + 1] = end;
      graph.total_weight += graph.weights[v] = weight_of(vertex);
    }
    graph.neighbours.resize(end);
    graph.edge_weights.assign(end, 1);
    return graph;
  }

  Split dissect(Piece piece) {
    const WeightedGraph graph = subgraph(piece);
    Bisection bisection = vertex_separator(graph, mix(mix(piece.begin) + graph.size()));
    if (!bisection.is_balanced()) return {{{piece.begin, piece.end, true}}, 0};
    return {rearrange(piece.begin, graph, bisection.parts),
            bisection.weights[Bisection::separator]};
  }

  /// Puts the separator of the piece at `begin` last, and before it one connected component after
  /// another, each breadth first. Returns the components. Those that are tiny share a leaf.
  std::vector<Piece> rearrange(int begin, const Adjacency& graph, std::vector<int>& parts) {
    constexpr int reached = -1;
    const int n = graph.size();
    std::vector<Piece> pieces;
    std::vector<int> queue(n);
    int end = 0;
    for (int root = 0, last = n; root < n; ++root) {
      if (parts[root] == Bisection::separator) queue[--last] = root;
      if (parts[root] == Bisection::separator || parts[root] == reached) continue;
      const int first = end;
      const int side = std::exchange(parts[root], reached);
      queue[end++] = root;
      for (int k = first; k < end; ++k) {
        for (const int neighbour : graph.around(queue[k])) {
          if (parts[neighbour] != side) continue;
          parts[neighbour] = reached;
          queue[end++] = neighbour;
        }
      }
      if (!pieces.empty() && begin + end - pieces.back().begin <= leaf_size) {
        pieces.back().end = begin + end;
      } else {
        pieces.push_back({begin + first, begin + end, end - first <= leaf_size});
      }
    }
    permute(begin, queue);
    for (int place = begin; place < begin + n; ++place) places_[order_[place]] = place;
    return pieces;
  }

  /// Reorders the piece at `begin`, given the order of its own numbers.
  void permute(int begin, std::vector<int>& local_order) {
    for (int& vertex : local_order) vertex = order_[begin + vertex];
    std::copy(local_order.begin(), local_order.end(), order_.begin() + begin);
  }

  void order_leaf(Piece leaf, LeafScratch& scratch) {
    const int n = leaf.end - leaf.begin;
    scratch.halo_numbers.resize(order_.size(), -1);
    Adjacency graph;
    std::vector<int> weights(n);
    std::vector<int> halo_places;
    std::vector<Index> halo_ends;
    for (int v = 0; v < n; ++v) {
      weights[v] = weight_of(order_[leaf.begin + v]);
      for (const int neighbour : graph_.around(order_[leaf.begin + v])) {
        const int place = places_[neighbour];
        if (place < leaf.end) {
          graph.neighbours.push_back(place - leaf.begin);
          continue;
        }
        int& number = scratch.halo_numbers[place];
        if (number < 0) {
          number = static_cast<int>(halo_places.size());
          halo_places.push_back(place);
          halo_ends.push_back(0);
          weights.push_back(weight_of(neighbour));
        }
        ++halo_ends[number];
        graph.neighbours.push_back(n + number);
      }
      graph.starts.push_back(static_cast<Index>(graph.neighbours.size()));
    }
    for (const int place : halo_places) scratch.halo_numbers[place] = -1;

    // A vertex of the halo lists only its neighbours in the leaf.
    for (Index& end : halo_ends) {
      const Index start = graph.starts.back();
      graph.starts.push_back(start + std::exchange(end, start));
    }
    graph.neighbours.resize(graph.starts.back());
    for (int v = 0; v < n; ++v) {
      for (const int neighbour : graph.around(v)) {
        if (neighbour >= n) graph.neighbours[halo_ends[neighbour - n]++] = v;
      }
    }

    std::vector<int> local_order(n);
    scratch.minimum_degree.run(graph, weights, n, local_order.data());
    permute(leaf.begin, local_order);
  }

  const Adjacency& graph_;
  const std::vector<int>& weights_;
  std::vector<int> order_;
  std::vector<int> places_;
};

/// The vertex at each place of a nested dissection order. It is empty if the search was given up,
/// because the separators showed that the factor would take more than `most_work` multiply-adds.
inline std::vector<int> nested_dissection(const Adjacency& graph,
                                          const std::vector<int>& weights = {},
                                          double most_work = (std::numeric_limits<double>::max)()) {
  return NestedDissection(graph, weights).run(most_work);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
