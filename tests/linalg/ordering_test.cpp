#include <algorithm>
#include <numeric>
#include <random>
#include <sketchls/core/parallel.hpp>
#include <sketchls/linalg/sparse/ordering/fill_reducing.hpp>
#include <utility>
#include <vector>

#include "support/catch.hpp"

namespace ordering_test {
namespace detail = sketchls::detail;
using detail::Adjacency;
using detail::EliminationTree;
using sketchls::Index;
using Edges = std::vector<std::pair<int, int>>;

Adjacency graph_of(int n, const Edges& edges) {
  std::vector<std::vector<int>> lists(n);
  for (const auto& [a, b] : edges) {
    if (a == b || std::find(lists[a].begin(), lists[a].end(), b) != lists[a].end()) continue;
    lists[a].push_back(b);
    lists[b].push_back(a);
  }
  Adjacency graph;
  for (const auto& list : lists) {
    graph.neighbours.insert(graph.neighbours.end(), list.begin(), list.end());
    graph.starts.push_back(static_cast<Index>(graph.neighbours.size()));
  }
  return graph;
}

Edges random_edges(int n, int count, unsigned seed) {
  std::mt19937 engine(seed);
  Edges edges(count);
  for (auto& edge : edges) edge = {static_cast<int>(engine() % n), static_cast<int>(engine() % n)};
  return edges;
}

Edges clique_edges(int first, int end) {
  Edges edges;
  for (int a = first; a < end; ++a) {
    for (int b = first; b < a; ++b) edges.emplace_back(a, b);
  }
  return edges;
}

Edges star_edges(int n, int centre) {
  Edges edges(n);
  for (int v = 0; v < n; ++v) edges[v] = {centre, v};
  return edges;
}

Edges joined(Edges a, const Edges& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

Adjacency grid(int nx, int ny, int nz = 1) {
  Edges edges;
  for (int v = 0; v < nx * ny * nz; ++v) {
    if (v % nx > 0) edges.emplace_back(v, v - 1);
    if (v / nx % ny > 0) edges.emplace_back(v, v - nx);
    if (v >= nx * ny) edges.emplace_back(v, v - nx * ny);
  }
  return graph_of(nx * ny * nz, edges);
}

/// Each vertex becomes `size` indistinguishable ones, which are not numbered consecutively.
Adjacency with_blocks(const Adjacency& graph, int size) {
  const int n = graph.size();
  Edges edges;
  for (int a = 0; a < n * size; ++a) {
    for (int copy = 0; copy < size; ++copy) {
      edges.emplace_back(a, a % n + copy * n);
      for (const int b : graph.around(a % n)) edges.emplace_back(a, b + copy * n);
    }
  }
  return graph_of(n * size, edges);
}

std::vector<Adjacency> assorted_graphs() {
  std::vector<Adjacency> graphs = {
      Adjacency(),
      graph_of(1, {}),
      graph_of(9, {}),
      graph_of(2, {{0, 1}}),
      graph_of(20, clique_edges(0, 20)),
      graph_of(110, clique_edges(0, 110)),
      graph_of(30, joined(clique_edges(2, 12), clique_edges(15, 28))),
      graph_of(30, joined(clique_edges(0, 18), clique_edges(12, 30))),
      graph_of(20, star_edges(20, 7)),
      graph_of(150, star_edges(150, 0)),
      graph_of(150,
               joined(joined(star_edges(150, 3), star_edges(140, 80)), random_edges(150, 200, 1))),
      grid(40, 1),
      grid(13, 11),
      grid(5, 6, 5),
      with_blocks(grid(6, 5), 3),
      with_blocks(graph_of(40, random_edges(40, 50, 2)), 2),
  };
  for (int seed = 0; seed < 40; ++seed) {
    const int n = 3 + 2 * seed;
    graphs.push_back(graph_of(n, random_edges(n, n * (1 + seed % 7) / 2, seed)));
  }
  return graphs;
}

std::vector<int> natural_order(int n) {
  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

bool is_order_of(int n, std::vector<int> order) {
  std::sort(order.begin(), order.end());
  return order == natural_order(n);
}

/// The parents and counts by Gaussian elimination on a dense pattern.
EliminationTree eliminated(const Adjacency& graph, const std::vector<int>& order,
                           const std::vector<int>& weights = {}) {
  const int n = graph.size();
  EliminationTree tree;
  tree.places = detail::inverse_permutation(order);
  tree.parents.assign(n, -1);
  tree.counts.assign(n, 0);
  std::vector<char> pattern(n * n, 0);
  for (int j = 0; j < n; ++j) {
    for (const int v : graph.around(order[j])) pattern[j * n + tree.places[v]] = 1;
    std::vector<int> rows;
    for (int i = j + 1; i < n; ++i) {
      if (pattern[j * n + i] == 0) continue;
      for (const int column : rows) pattern[column * n + i] = 1;
      rows.push_back(i);
      tree.counts[j] += weights.empty() ? 1 : weights[order[i]];
    }
    if (!rows.empty()) tree.parents[j] = rows.front();
    tree.fill += tree.counts[j];
    tree.work += tree.counts[j] * (tree.counts[j] + 1.0) / 2;
  }
  return tree;
}

void check_tree(const Adjacency& graph, const EliminationTree& tree,
                const std::vector<int>& weights = {}) {
  const int n = graph.size();
  CAPTURE(n, graph.neighbours.size());
  REQUIRE(is_order_of(n, tree.order));
  const EliminationTree expected = eliminated(graph, tree.order, weights);
  CHECK(tree.places == expected.places);
  REQUIRE(tree.parents == expected.parents);
  CHECK(tree.counts == expected.counts);
  CHECK((tree.fill == expected.fill && tree.work == expected.work));

  // In a postorder each subtree fills the places just before its root.
  std::vector<int> sizes(n, 1);
  std::vector<int> firsts = natural_order(n);
  bool is_postorder = true;
  bool largest_child_is_last = true;
  for (int node = 0; node < n; ++node) {
    is_postorder = is_postorder && firsts[node] + sizes[node] == node + 1;
    const int parent = tree.parents[node];
    if (parent < 0) continue;
    sizes[parent] += sizes[node];
    firsts[parent] = std::min<int>(firsts[parent], firsts[node]);
    largest_child_is_last = largest_child_is_last && tree.counts[node] <= tree.counts[parent - 1];
  }
  CHECK(is_postorder);
  CHECK(largest_child_is_last);
}

std::vector<int> uneven_weights(int n) {
  std::vector<int> weights(n);
  for (int v = 0; v < n; ++v) weights[v] = 1 + v * v % 5;
  return weights;
}

/// The fill of a minimum degree order whose degrees are exact.
double exact_minimum_degree_fill(const Adjacency& graph) {
  const int n = graph.size();
  std::vector<std::vector<int>> lists(n);
  for (int v = 0; v < n; ++v) lists[v].assign(graph.around(v).begin(), graph.around(v).end());
  double fill = 0;
  for (std::vector<int> left = natural_order(n); !left.empty();) {
    const int pivot = *std::min_element(
        left.begin(), left.end(), [&](int a, int b) { return lists[a].size() < lists[b].size(); });
    fill += static_cast<double>(lists[pivot].size());
    std::erase(left, pivot);
    for (const int a : lists[pivot]) {
      std::erase(lists[a], pivot);
      for (const int b : lists[pivot]) {
        if (a != b && std::count(lists[a].begin(), lists[a].end(), b) == 0) lists[a].push_back(b);
      }
    }
  }
  return fill;
}

TEST_CASE("an elimination tree has the parents and counts of symbolic elimination") {
  std::mt19937 engine(1);
  for (const Adjacency& graph : assorted_graphs()) {
    std::vector<int> order = natural_order(graph.size());
    std::shuffle(order.begin(), order.end(), engine);
    const EliminationTree tree = detail::elimination_tree(graph, order);
    check_tree(graph, tree);
    CHECK(tree.work == eliminated(graph, order).work);
    const std::vector<int> weights = uneven_weights(graph.size());
    check_tree(graph, detail::elimination_tree(graph, order, weights), weights);
  }
}

TEST_CASE("compression groups exactly the vertices with equal closed neighbourhoods") {
  for (const Adjacency& graph : assorted_graphs()) {
    const int n = graph.size();
    std::vector<std::vector<int>> closed(n);
    std::vector<int> expected(n);
    int groups = 0;
    for (int v = 0; v < n; ++v) {
      closed[v].assign(graph.around(v).begin(), graph.around(v).end());
      closed[v].push_back(v);
      std::sort(closed[v].begin(), closed[v].end());
      const Index leader = std::find(closed.begin(), closed.end(), closed[v]) - closed.begin();
      expected[v] = leader == v ? groups++ : expected[leader];
    }
    const detail::VertexGroups found = detail::indistinguishable_vertices(graph);
    REQUIRE(found.groups == expected);
    const Adjacency compressed = detail::compressed_graph(graph, found);
    REQUIRE(compressed.size() == groups);
    check_tree(graph, detail::expanded_tree(
                          detail::elimination_tree(compressed, natural_order(groups), found.sizes),
                          found));
  }
}

TEST_CASE("minimum degree orders every vertex once, with weights and with a halo") {
  detail::MinimumDegree reused;
  for (const Adjacency& graph : assorted_graphs()) {
    const int n = graph.size();
    CHECK(is_order_of(n, detail::minimum_degree(graph)));
    for (const int interior : {0, n / 2, n}) {
      std::vector<int> order(interior);
      reused.run(graph, uneven_weights(n), interior, order.data());
      CHECK(is_order_of(interior, order));
    }
  }
}

TEST_CASE("minimum degree leaves no fill in a tree, and otherwise about that of exact degrees") {
  std::mt19937 engine(1);
  Edges branches;
  for (int v = 1; v < 300; ++v) branches.emplace_back(v, static_cast<int>(engine() % v));
  for (const Edges& edges : {branches, star_edges(300, 0)}) {
    CHECK(detail::fill_reducing_order(graph_of(300, edges)).fill == 299);
  }
  for (const Adjacency& graph :
       {grid(16, 16), grid(6, 6, 5), graph_of(150, random_edges(150, 300, 1))}) {
    CHECK(eliminated(graph, detail::minimum_degree(graph)).fill <
          1.1 * exact_minimum_degree_fill(graph));
  }
}

TEST_CASE("minimum degree eliminates a path towards its halo") {
  std::vector<int> order(9);
  detail::MinimumDegree().run(grid(10, 1), {}, 9, order.data());
  CHECK(order == natural_order(9));
}

TEST_CASE("the fill-reducing order comes with its true tree, whatever work is allowed") {
  for (const Adjacency& graph : assorted_graphs()) {
    const EliminationTree tree = detail::fill_reducing_order(graph);
    check_tree(graph, tree);
    check_tree(graph, detail::fill_reducing_order(graph, tree.work / 100));
    CHECK(detail::fill_reducing_order(graph, tree.work).order == tree.order);
  }
}

/// Points that each see `views` consecutive cameras, which are numbered first, and `links` edges
/// between random vertices.
Adjacency cameras_and_points(int cameras, int points, int views, int links) {
  Edges edges = random_edges(cameras + points, links, links);
  for (int point = 0; point < points; ++point) {
    for (int k = 0; k < views; ++k) edges.emplace_back(cameras + point, (point + k) % cameras);
  }
  return graph_of(cameras + points, edges);
}

double work_of(const Adjacency& graph, const std::vector<int>& order) {
  REQUIRE(is_order_of(graph.size(), order));
  return detail::elimination_tree(graph, order).work;
}

TEST_CASE("minimum degree orders hubs as well as other vertices") {
  // The points leave a ring of 30 cameras, whose best order has 2 entries in most columns.
  CHECK(detail::fill_reducing_order(cameras_and_points(30, 3000, 2, 0)).fill == 6000 + 2 * 28 + 1);
  detail::MinimumDegree reused;
  for (const int links : {100, 1000, 2000}) {
    const Adjacency graph = cameras_and_points(10, 1000, 3, links);
    const int n = graph.size();
    std::vector<int> cameras_last = natural_order(n);
    std::reverse(cameras_last.begin(), cameras_last.end());
    CHECK(work_of(graph, detail::minimum_degree(graph)) <= work_of(graph, cameras_last));
    for (const int interior : {5, n / 2, n}) {
      std::vector<int> order(interior);
      reused.run(graph, uneven_weights(n), interior, order.data(), links == 1000 ? 1e4 : 1e99);
      CHECK(is_order_of(interior, order));
    }
  }
}

TEST_CASE("an ordering gives up only when the work is above the limit") {
  const Adjacency graph = graph_of(1000, random_edges(1000, 3000, 1));
  const std::vector<int> order = detail::minimum_degree(graph);
  const double work = work_of(graph, order);
  CHECK(detail::minimum_degree(graph, {}, work) == order);
  CHECK(work_of(graph, detail::minimum_degree(graph, {}, work / 1e4)) > work);
  CHECK(detail::nested_dissection(graph, {}, work / 100).empty());
}

detail::WeightedGraph weighted(const Adjacency& graph, const std::vector<int>& weights) {
  return {graph, weights, std::accumulate(weights.begin(), weights.end(), 0),
          std::vector<unsigned>(graph.neighbours.size(), 1)};
}

TEST_CASE("coarsening adds up the weights of the vertices and edges that it joins") {
  for (const Adjacency& graph : assorted_graphs()) {
    const detail::WeightedGraph fine = weighted(graph, uneven_weights(graph.size()));
    const auto [coarse, images] = detail::contracted(fine, detail::heavy_edge_matching(fine, 8, 1));
    const int n = coarse.size();
    std::vector<int> weights(n, 0);
    std::vector<unsigned> expected(n * n, 0);
    for (int v = 0; v < fine.size(); ++v) {
      weights[images[v]] += fine.weights[v];
      for (const int w : fine.around(v)) {
        if (images[v] != images[w]) ++expected[images[v] * n + images[w]];
      }
    }
    std::vector<unsigned> found(n * n, 0);
    for (int v = 0; v < n; ++v) {
      for (Index edge = coarse.starts[v]; edge < coarse.starts[v + 1]; ++edge) {
        found[v * n + coarse.neighbours[edge]] = coarse.edge_weights[edge];
      }
    }
    CHECK(found == expected);
    CHECK(coarse.weights == weights);
    CHECK(std::all_of(weights.begin(), weights.end(), [](int weight) { return weight <= 8; }));
  }
}

TEST_CASE("a vertex separator parts the graph, and is no heavier than the evident one") {
  const std::pair<Adjacency, int> cases[] = {
      {grid(500, 1), 1},
      {grid(60, 15), 15},
      {grid(9, 9, 9), 81},
      {graph_of(500, star_edges(500, 0)), 1},
      {graph_of(60, joined(clique_edges(0, 32), clique_edges(28, 60))), 4},
  };
  for (const auto& [graph, evident] : cases) {
    const detail::Bisection found =
        detail::vertex_separator(weighted(graph, std::vector<int>(graph.size(), 2)), 1);
    int weights[3] = {0, 0, 0};
    int crossings = 0;
    for (int v = 0; v < graph.size(); ++v) {
      weights[found.parts[v]] += 2;
      for (const int w : graph.around(v)) crossings += found.parts[v] + found.parts[w] == 1 ? 1 : 0;
    }
    CHECK((crossings == 0 && found.is_balanced()));
    CHECK(std::equal(weights, weights + 3, found.weights));
    CHECK(weights[2] <= 2 * evident);
  }
}

TEST_CASE("nested dissection orders every vertex once") {
  std::vector<Adjacency> graphs = assorted_graphs();
  graphs.push_back(graph_of(1000, {}));
  graphs.push_back(graph_of(1500, random_edges(1500, 1200, 1)));
  graphs.push_back(graph_of(900, joined(star_edges(900, 5), random_edges(900, 2000, 1))));
  graphs.push_back(cameras_and_points(10, 1000, 3, 50));
  for (const Adjacency& graph : graphs) {
    const int n = graph.size();
    CHECK(is_order_of(n, detail::nested_dissection(graph)));
    // One vertex that outweighs all the others leaves few balanced separators.
    std::vector<int> weights = uneven_weights(n);
    if (n > 0) weights[n / 2] = 20 * n;
    CHECK(is_order_of(n, detail::nested_dissection(graph, weights)));
  }
}

TEST_CASE("nested dissection beats minimum degree on a 3-D grid, alike on any number of threads") {
  const Adjacency graph = grid(16, 16, 16);
  const auto order_on = [&](int threads) {
    const detail::ThreadLimit limit(threads);
    return detail::nested_dissection(graph);
  };
  const std::vector<int> order = order_on(1);
  CHECK(order_on(3) == order);
  CHECK(work_of(graph, order) < 0.6 * work_of(graph, detail::minimum_degree(graph)));
}

TEST_CASE("the fill-reducing order dissects only where that can pay") {
  const Adjacency graph = grid(12, 12, 12);
  const int n = graph.size();
  CHECK(detail::fill_reducing_order(graph).work == work_of(graph, detail::minimum_degree(graph)));

  // As blocks of 8 unknowns, the same graph takes 512 times the work and no longer to dissect.
  detail::VertexGroups blocks = {std::vector<int>(8 * n), natural_order(n), std::vector<int>(n, 8)};
  for (int v = 0; v < 8 * n; ++v) blocks.groups[v] = v % n;
  const std::vector<int> by_degree = detail::minimum_degree(graph, blocks.sizes);
  const double work =
      detail::expanded_tree(detail::elimination_tree(graph, by_degree, blocks.sizes), blocks).work;
  const double dissected = detail::better_order(graph, &blocks, 1e99).work;
  CHECK(dissected < 0.8 * work);
  CHECK(detail::better_order(graph, &blocks, dissected).work == dissected);
  CHECK(detail::better_order(graph, &blocks, work / 10).work >= work);
}

}  // namespace ordering_test
