// Randomised approximate Cholesky of a graph's Laplacian (Kyng and Sachdeva, 2016; Gao, Kyng and
// Spielman, 2023). Eliminating a vertex would join all its neighbours. A random tree with the same
// expected weights joins them instead, so the number of edges never grows. Nothing is subtracted,
// so the weakest edge keeps its digits.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <sketchls/core/random.hpp>
#include <sketchls/core/watch.hpp>
#include <sketchls/factor/sparse/graph.hpp>
#include <sketchls/factor/sparse/sparse_factor.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class ApproximateCholesky {
 public:
  /// For the graph plus λI.
  ApproximateCholesky(const Graph<T>& graph, double ridge, Seed seed)
      : bits_(seed, Stream::elimination),
        vertices_(graph.excess.size()),
        L_(Preconditioning::approximate_cholesky, graph.excess.size()) {
    L_.scales = graph.signs;
    for (Index v = 0; v < graph.excess.size(); ++v)
      vertices_[v].mass = vertices_[v].excess = graph.excess[v] + ridge;
    edges_.reserve(graph.edges.size());
    for (const auto& [ends, weight] : graph.edges) {
      edges_.push_back({{}, {}, weight});
      for (const int side : {0, 1}) {
        attach(static_cast<int>(edges_.size()) - 1, side, ends[side]);
        vertices_[ends[side]].mass += weight;
      }
    }
    for (int v = static_cast<int>(vertices_.size()) - 1; v >= 0; --v) enqueue(v);
  }

  /// Directions with singular values below `least_singular_value` count as null, and the factor
  /// does not magnify them. Nothing if it was cancelled. Call it once.
  std::optional<SparseFactor<T>> factor(double least_singular_value, Watch* watch) {
    constexpr Index usual_growth = 3;  // on meshes; it saves most of the copying
    L_.rows.reserve(usual_growth * edges_.size());
    L_.values.reserve(L_.rows.capacity());
    const Index d = std::ssize(vertices_);
    for (Index k = 0; k < d; ++k) {
      constexpr Index stride = 16384;
      if (k % stride == 0 && watch != nullptr &&
          !watch->proceed(static_cast<double>(k) / static_cast<double>(d)))
        return std::nullopt;
      eliminate(least_connected(), least_singular_value * least_singular_value);
    }
    return std::move(L_);
  }

 private:
  struct Vertex {
    /// The head of its list of edges.
    int first = -1;
    /// It counts parallel edges apart, and is −1 once the vertex is eliminated.
    int degree = 0;
    /// The degree with which it is in the queue.
    int queued = 0;
    /// Its place among the neighbours of the vertex being eliminated.
    int place = -1;
    double excess = 0;
    /// Its diagonal entry, and its shares of those eliminated: the scale that its pivot is held to.
    double mass = 0;
  };
  /// It is in the lists of both its ends. A weight of 0 marks one that is gone.
  struct Edge {
    int ends[2];
    int next[2];
    double weight;
  };
  struct Neighbour {
    int vertex;
    int edge;
    double weight;
  };

  // Vertices of higher degree share the last bucket.
  static constexpr int most_degree = 1024;

  void attach(int edge, int side, int v) {
    edges_[edge].ends[side] = v;
    edges_[edge].next[side] = std::exchange(vertices_[v].first, edge);
    ++vertices_[v].degree;
  }

  void enqueue(int v) {
    const int degree = vertices_[v].queued = std::min<int>(vertices_[v].degree, most_degree);
    buckets_[degree].push_back(v);
    lowest_ = std::min<int>(lowest_, degree);
  }

  // A vertex is queued again as soon as its degree falls, but only when it comes up if that grew.
  int least_connected() {
    for (;;) {
      while (buckets_[lowest_].empty()) ++lowest_;
      const int v = buckets_[lowest_].back();
      buckets_[lowest_].pop_back();
      const Vertex& vertex = vertices_[v];
      if (vertex.degree < 0 || vertex.queued != lowest_) continue;
      if (std::min<int>(vertex.degree, most_degree) == lowest_) return v;
      enqueue(v);
    }
  }

  // Takes the edges of v out of the graph, with parallel ones merged and the lightest first.
  void collect_neighbours(int v) {
    neighbours_.clear();
    for (int e = vertices_[v].first; e >= 0;) {
      Edge& edge = edges_[e];
      const int side = edge.ends[0] == v ? 0 : 1;
      if (edge.weight > 0) {
        Vertex& other = vertices_[edge.ends[1 - side]];
        if (other.place < 0) {
          other.place = static_cast<int>(neighbours_.size());
          neighbours_.push_back({edge.ends[1 - side], e, 0});
        }
        neighbours_[other.place].weight += std::exchange(edge.weight, 0);
        --other.degree;
      }
      e = edge.next[side];
    }
    for (const Neighbour& neighbour : neighbours_) vertices_[neighbour.vertex].place = -1;
    std::ranges::sort(neighbours_, {}, &Neighbour::weight);
  }

  void eliminate(int v, double least_pivot) {
    collect_neighbours(v);
    Vertex& vertex = vertices_[v];
    vertex.degree = -1;
    const Index count = std::ssize(neighbours_);
    sums_.assign(1, 0);  // of the weights before each neighbour
    for (const Neighbour& neighbour : neighbours_) sums_.push_back(sums_.back() + neighbour.weight);
    const double pivot = sums_.back() + vertex.excess;
    const bool null = pivot <= least_pivot * vertex.mass;
    L_.inverse_pivots[v] = vertex.mass == 0 ? 0 : 1 / (null ? vertex.mass : pivot);
    L_.pivots.push_back({v, null ? 0 : static_cast<int>(count)});
    for (Index i = 0; i < count && !null; ++i) {
      const auto [neighbour, e, weight] = neighbours_[i];
      const double share = weight / pivot;
      L_.rows.push_back(neighbour);
      L_.values.push_back(-share);
      vertices_[neighbour].excess += share * vertex.excess;
      vertices_[neighbour].mass += share * vertex.mass;
      if (i + 1 == count) break;
      // The edge stays in the neighbour's list, and its other end moves to a later neighbour.
      const double after = sums_.back() - sums_[i + 1];
      const double draw =
          sums_[i + 1] + after * static_cast<double>(bits_(draws_++) >> 11U) * 0x1p-53;
      const auto later = std::upper_bound(sums_.begin() + i + 2, sums_.end() - 1, draw) - 1;
      edges_[e].weight = share * after;
      if (edges_[e].weight == 0) continue;
      attach(e, edges_[e].ends[0] == v ? 0 : 1, neighbours_[later - sums_.begin()].vertex);
      ++vertices_[neighbour].degree;
    }
    for (const Neighbour& neighbour : neighbours_) {
      if (vertices_[neighbour.vertex].degree < vertices_[neighbour.vertex].queued)
        enqueue(neighbour.vertex);
    }
  }

  RandomBits bits_;
  std::uint64_t draws_ = 0;
  std::vector<Vertex> vertices_;
  std::vector<Edge> edges_;
  std::vector<std::vector<int>> buckets_ = std::vector<std::vector<int>>(most_degree + 1);
  int lowest_ = 0;
  std::vector<Neighbour> neighbours_;
  std::vector<double> sums_;
  SparseFactor<T> L_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
