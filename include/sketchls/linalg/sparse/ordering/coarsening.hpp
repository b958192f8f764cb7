// Coarsening by heavy-edge matching (Karypis and Kumar, 1998). Pairs of vertices that are strongly
// joined become one, so that a good cut of the coarse graph is a good cut of the fine one.
#pragma once

#include <algorithm>
#include <cstdint>
#include <sketchls/core/random.hpp>
#include <sketchls/core/scalar.hpp>
#include <sketchls/linalg/sparse/ordering/adjacency.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

struct WeightedGraph : Adjacency {
  /// The columns that each vertex stands for, and their sum.
  std::vector<int> weights;
  int total_weight = 0;
  /// For each entry of `neighbours`, the edges of the finest graph that it stands for.
  std::vector<unsigned> edge_weights;
};

/// A number below `bound` that is a fixed function of the key.
inline int random_below(int bound, std::uint64_t key) {
  return static_cast<int>((mix(key) >> 32U) * static_cast<std::uint64_t>(bound) >> 32U);
}

/// The vertices, shuffled within windows.
inline std::vector<int> locally_shuffled(int n, std::uint64_t seed) {
  // The neighbourhoods of this many fit in the cache. Windows of 1024 gave worse separators.
  constexpr int window = 16384;
  std::vector<int> order(n);
  for (int v = 0; v < n; ++v) {
    order[v] = v;
    std::swap(order[v], order[v - random_below(v % window + 1, seed + v)]);
  }
  return order;
}

/// Pairs unmatched vertices that share their first neighbour. Without
/// this the vertices around a hub would be matched one at a time.
inline void match_through_neighbours(const WeightedGraph& graph, int heaviest,
                                     std::vector<int>& mates) {
  std::vector<int> waiting(graph.size(), -1);
  for (int v = 0; v < graph.size(); ++v) {
    if (mates[v] != v || graph.degree(v) == 0 || graph.weights[v] > heaviest / 2) continue;
    int& other = waiting[*graph.around(v).first];
    if (other < 0) {
      other = v;
    } else {
      mates[other] = v;
      mates[v] = std::exchange(other, -1);
    }
  }
}

/// The mate of each vertex, which is itself if it has none. No pair weighs more than `heaviest`.
inline std::vector<int> heavy_edge_matching(const WeightedGraph& graph, int heaviest,
                                            std::uint64_t seed) {
  const int n = graph.size();
  std::vector<int> mates(n);
  // The reciprocal of a vertex's weight, or 0 once it is matched. To prefer light mates keeps the
  // coarse vertices alike in weight.
  std::vector<float> appeals(n);
  for (int v = 0; v < n; ++v) {
    mates[v] = v;
    appeals[v] = 1 / static_cast<float>(graph.weights[v]);
  }
  int single = n;
  for (const int v : locally_shuffled(n, seed)) {
    if (mates[v] != v) continue;
    int mate = v;
    float best = 0;
    for (Index edge = graph.starts[v]; edge < graph.starts[v + 1]; ++edge) {
      const int neighbour = graph.neighbours[edge];
      const float rating = static_cast<float>(graph.edge_weights[edge]) * appeals[neighbour];
      mate = rating > best ? neighbour : mate;
      best = std::max<float>(best, rating);
    }
    if (mate == v || graph.weights[v] + graph.weights[mate] > heaviest) continue;
    mates[v] = mate;
    mates[mate] = v;
    appeals[v] = appeals[mate] = 0;
    single -= 2;
  }
  // A matching of a mesh leaves far fewer than a third single.
  if (single > n / 3) match_through_neighbours(graph, heaviest, mates);
  return mates;
}

/// A coarser graph, and the vertex in it of each finer vertex.
struct Coarsening {
  WeightedGraph graph;
  std::vector<int> images;
};

/// Joins each vertex with its mate, and adds up the weights of edges that become parallel.
inline Coarsening contracted(const WeightedGraph& fine, const std::vector<int>& mates) {
  const int n = fine.size();
  Coarsening result;
  std::vector<int>& images = result.images;
  images.resize(n);
  int count = 0;
  for (int v = 0; v < n; ++v) images[v] = mates[v] < v ? images[mates[v]] : count++;

  WeightedGraph& coarse = result.graph;
  coarse.total_weight = fine.total_weight;
  coarse.weights.resize(count);
  coarse.starts.resize(Index{count} + 1);
  coarse.neighbours.resize(fine.neighbours.size() + 1);
  coarse.edge_weights.resize(fine.neighbours.size());
  std::vector<unsigned> sums(count, 0);
  int* const list = coarse.neighbours.data();
  Index end = 0;
  for (int v = 0; v < n; ++v) {
    if (mates[v] < v) continue;
    const int image = images[v];
    // A neighbour is listed when its sum is still 0, so this keeps out the loop.
    sums[image] = 1;
    for (int member = v;; member = mates[v]) {
      coarse.weights[image] += fine.weights[member];
      for (Index edge = fine.starts[member], last = fine.starts[member + 1]; edge < last; ++edge) {
        const int neighbour = list[end] = images[fine.neighbours[edge]];
        end += sums[neighbour] == 0 ? 1 : 0;
        sums[neighbour] += fine.edge_weights[edge];
      }
      if (member == mates[v]) break;
    }
    for (Index edge = coarse.starts[image]; edge < end; ++edge) {
      coarse.edge_weights[edge] = std::exchange(sums[list[edge]], 0);
    }
    sums[image] = 0;
    coarse.starts[image + 1] = end;
  }
  coarse.neighbours.resize(end);
  coarse.edge_weights.resize(end);
  return result;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
