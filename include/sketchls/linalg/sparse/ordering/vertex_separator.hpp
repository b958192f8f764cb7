// A multilevel search for a light vertex separator (Hendrickson and Rothberg, 1998): coarsen the
// graph, separate the coarsest one, and refine the separator on each finer graph in turn.
#pragma once

#include <algorithm>
#include <cstdint>
#include <sketchls/core/parallel.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/linalg/sparse/ordering/coarsening.hpp>
#include <sketchls/linalg/sparse/ordering/separator_refinement.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

// These were tuned on meshes, pose graphs and linear programs. Fewer roots or searches gave up to
// twice the work on some of them, and more gained little.

/// Coarsening ends at this many vertices, or when a level keeps more than this share of them.
inline constexpr int coarsest_size = 100;
inline constexpr double most_coarse_share = 0.9;
/// The bisections that are grown on the coarsest graph.
inline constexpr int grown_bisections = 4;
/// A graph of at least `least_forked_size` vertices gets this many independent searches. They share
/// the coarsening down to one vertex in `fork_ratio`, which is most of the cost.
inline constexpr int forked_searches = 4;
inline constexpr int least_forked_size = 4000;
inline constexpr int fork_ratio = 20;
/// A breadth-first level is refined if it costs less than this times the multilevel separator.
inline constexpr double most_level_cost = 1.5;

/// Grows side 0 breadth first from `root` until it balances side 1. Its frontier is the separator.
inline Bisection grown_bisection(const WeightedGraph& graph, int root) {
  Bisection bisection = {std::vector<int>(graph.size(), 1), {0, graph.total_weight, 0}};
  std::vector<int> queue(graph.size());
  int end = 0;
  const auto reach = [&](int vertex) {
    bisection.move(vertex, graph.weights[vertex], Bisection::separator);
    queue[end++] = vertex;
  };
  reach(root);
  for (int k = 0; k < end && bisection.weights[0] < bisection.weights[1]; ++k) {
    bisection.move(queue[k], graph.weights[queue[k]], 0);
    for (const int neighbour : graph.around(queue[k])) {
      if (bisection.parts[neighbour] == 1) reach(neighbour);
    }
  }
  return bisection;
}

inline Bisection best_grown_bisection(const WeightedGraph& graph, std::uint64_t seed,
                                      SeparatorRefinement& refinement) {
  Bisection best;
  for (int k = 0; k < grown_bisections; ++k) {
    Bisection bisection = grown_bisection(graph, random_below(graph.size(), seed + k));
    refinement.run(graph, bisection);
    if (k == 0 || bisection.cost() < best.cost()) best = std::move(bisection);
  }
  return best;
}

/// Once the graph has at most `fork_size` vertices, several independent searches go on from there,
/// and the best one is refined further.
inline Bisection multilevel_bisection(const WeightedGraph& graph, int fork_size, std::uint64_t seed,
                                      SeparatorRefinement& refinement) {
  const int n = graph.size();
  if (n <= coarsest_size) return best_grown_bisection(graph, seed, refinement);
  if (n <= fork_size) {
    std::vector<Bisection> found(forked_searches);
    parallel_for(forked_searches, [&](Index k) {
      SeparatorRefinement own;
      found[k] = multilevel_bisection(graph, 0, mix(seed + k + 1), own);
    });
    int best = 0;
    for (int k = 1; k < forked_searches; ++k)
      best = found[k].cost() < found[best].cost() ? k : best;
    return std::move(found[best]);
  }

  // No vertex may outweigh two average ones of the coarsest graph, or its sides could not balance.
  const int heaviest = 2 * (graph.total_weight / coarsest_size + 1);
  const Coarsening coarse = contracted(graph, heavy_edge_matching(graph, heaviest, seed));
  if (coarse.graph.size() > most_coarse_share * n)
    return best_grown_bisection(graph, seed, refinement);
  Bisection bisection = multilevel_bisection(coarse.graph, fork_size, mix(seed), refinement);
  std::vector<int> parts(n);
  for (int v = 0; v < n; ++v) parts[v] = bisection.parts[coarse.images[v]];
  bisection.parts = std::move(parts);
  refinement.run(graph, bisection);
  return bisection;
}

/// A light separator of a connected graph, which is not balanced if none such was found. The graph
/// should be numbered breadth first, so that its last vertex lies on the periphery.
inline Bisection vertex_separator(const WeightedGraph& graph, std::uint64_t seed) {
  const int n = graph.size();
  SeparatorRefinement refinement;
  Bisection multilevel =
      multilevel_bisection(graph, n < least_forked_size ? 0 : n / fork_ratio, seed, refinement);
  // The best separators of a grid run diagonally. Coarsening hides them, but they are the levels of
  // a search from a corner, and they halve the work in three dimensions.
  Bisection level = grown_bisection(graph, n - 1);
  if (level.cost() > most_level_cost * multilevel.cost()) return multilevel;
  refinement.run(graph, level);
  return std::move(level.cost() < multilevel.cost() ? level : multilevel);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
