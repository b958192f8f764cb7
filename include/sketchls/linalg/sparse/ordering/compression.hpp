// Graph compression (Ashcraft, 1995). Vertices that are adjacent and have the same other neighbours
// are indistinguishable, and can be ordered as one. The unknowns of a pose, a camera or a point are
// such a group, and groups of k leave a graph with k² times fewer edges.
#pragma once

#include <cstdint>
#include <sketchls/core/random.hpp>
#include <sketchls/core/scalar.hpp>
#include <sketchls/linalg/sparse/ordering/adjacency.hpp>
#include <sketchls/linalg/sparse/ordering/elimination_tree.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The groups of indistinguishable vertices, numbered in the order of their lowest members.
struct VertexGroups {
  /// The group of each vertex.
  std::vector<int> groups;
  /// The lowest member of each group.
  std::vector<int> leaders;
  /// The number of members of each group.
  std::vector<int> sizes;
};

inline VertexGroups indistinguishable_vertices(const Adjacency& graph) {
  const int n = graph.size();
  // The hash of a closed neighbourhood is a sum, so that the order of the neighbours is no matter.
  std::vector<unsigned> keys(n);
  std::vector<unsigned> hashes(n);
  for (int v = 0; v < n; ++v) keys[v] = static_cast<unsigned>(mix(std::uint64_t{1} + v));
  for (int v = 0; v < n; ++v) {
    unsigned hash = keys[v];
    for (const int neighbour : graph.around(v)) hash += keys[neighbour];
    hashes[v] = hash;
  }

  std::vector<int> marks(n, -1);
  VertexGroups found;
  found.groups.assign(n, -1);
  for (int leader = 0; leader < n; ++leader) {
    if (found.groups[leader] >= 0) continue;
    const int group = found.groups[leader] = static_cast<int>(found.leaders.size());
    int size = 1;
    for (const int twin : graph.around(leader)) {
      if (hashes[twin] != hashes[leader] || graph.degree(twin) != graph.degree(leader)) continue;
      if (marks[leader] != leader) {
        marks[leader] = leader;
        for (const int neighbour : graph.around(leader)) marks[neighbour] = leader;
      }
      int differences = 0;
      for (const int neighbour : graph.around(twin)) differences |= marks[neighbour] ^ leader;
      if (differences != 0) continue;
      found.groups[twin] = group;
      ++size;
    }
    found.leaders.push_back(leader);
    found.sizes.push_back(size);
  }
  return found;
}

/// The graph with one vertex for each group.
inline Adjacency compressed_graph(const Adjacency& graph, const VertexGroups& found) {
  Adjacency compressed;
  compressed.starts.reserve(found.leaders.size() + 1);
  std::vector<int> group_led(graph.size(), -1);
  for (const int leader : found.leaders) group_led[leader] = found.groups[leader];
  std::vector<int> list(found.leaders.size());
  for (const int leader : found.leaders) {
    int count = 0;
    for (const int neighbour : graph.around(leader)) {
      list[count] = group_led[neighbour];
      count += list[count] >= 0 ? 1 : 0;
    }
    compressed.neighbours.insert(compressed.neighbours.end(), list.data(), list.data() + count);
    compressed.starts.push_back(static_cast<Index>(compressed.neighbours.size()));
  }
  return compressed;
}

/// The tree of the whole graph, from that of the compressed graph with the sizes as weights. Each
/// group becomes a path.
inline EliminationTree expanded_tree(const EliminationTree& compressed, const VertexGroups& found) {
  const auto n = static_cast<int>(found.groups.size());
  std::vector<int> next_places(found.sizes.size());
  int place = 0;
  for (const int group : compressed.order) {
    next_places[group] = place;
    place += found.sizes[group];
  }

  EliminationTree tree;
  tree.parents.resize(n);
  tree.counts.resize(n);
  place = 0;
  for (const int group : compressed.order) {
    const int node = compressed.places[group];
    for (int later = found.sizes[group] - 1; later >= 0; --later, ++place) {
      tree.parents[place] = place + 1;
      tree.counts[place] = compressed.counts[node] + later;
    }
    const int parent = compressed.parents[node];
    tree.parents[place - 1] = parent < 0 ? -1 : next_places[compressed.order[parent]];
  }
  tree.places.resize(n);
  for (int v = 0; v < n; ++v) tree.places[v] = next_places[found.groups[v]]++;
  tree.order = inverse_permutation(tree.places);
  tree.add_up_counts();
  return tree;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
