// Approximate minimum degree ordering (Amestoy, Davis and Duff, 1996), with vertex weights and
// with a halo (Pellegrini, Roman and Amestoy, 2000).
//
// It works on the quotient graph. A vertex is a *variable* until it is eliminated, and then an
// *element*: the clique that its elimination made, kept as a list of variables. Each variable
// lists its elements, and then those of its neighbours that no element joins it to.
//
// A *hub* has far more neighbours than most variables, as a camera has among points. Updating its
// list for each of them would take quadratic time, so it sleeps while the elements are short: it is
// in their lists and counts in the degrees, but its own list is neither read nor written.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <sketchls/core/scalar.hpp>
#include <sketchls/linalg/sparse/ordering/adjacency.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A vertex with more neighbours than this in a graph of n is dense, and is ordered last. It is the
/// usual threshold for approximate minimum degree.
inline int most_sparse_degree(int n) { return static_cast<int>(10 * std::sqrt(n)); }

/// The multiply-adds that factorize a dense matrix of n columns, as `EliminationTree` counts them.
inline double clique_work(double n) { return (n * n * n - n) / 6; }

/// Orders one graph after another, and keeps its memory between them.
class MinimumDegree {
 public:
  /// Writes the vertices below `interior` to `order`. The others are the halo: they count in the
  /// degrees and are never eliminated. A vertex stands for as many columns as it weighs, or for one
  /// if `weights` is empty.
  ///
  /// Once the factor is certain to take more than `most_work` multiply-adds, the rest is ordered
  /// without care.
  void run(const Adjacency& graph, const std::vector<int>& weights, int interior, int* order,
           double most_work = (std::numeric_limits<double>::max)()) {
    interior_ = interior;
    output_ = order;
    start(graph, weights);
    double work = 0;
    while (interior_weight_ > 0) {
      if (interior_weight_ == sleeping_weight_) wake_hubs(graph);
      while (heads_[least_degree_] < 0) ++least_degree_;
      const int pivot = heads_[least_degree_];
      const int weight_before = live_weight_;
      form_element(pivot);
      measure_elements();
      update_variables(pivot);
      merge_indistinguishable();
      close_element(pivot);

      // The columns of this step and the new element form a clique, in any order of the rest.
      const int weight = elements_[pivot].weight;
      work += clique_work(weight_before - live_weight_ + weight);
      const bool is_done = work > most_work || weight > nearly_clique * live_weight_;
      work -= clique_work(weight);
      if (is_done || nodes_[pivot].length > waking_length_) wake_hubs(graph);
      if (is_done) finish_by_degree();
    }
    for (const int vertex : dense_) *output_++ = vertex;
  }

 private:
  /// A hub has this many times the mean number of neighbours, and at least `least_hub_degree`.
  /// Below that, its updates cost little more than those of its neighbours.
  static constexpr double hub_factor = 8;
  static constexpr double least_hub_degree = 128;
  /// Hubs sleep only if updating them would read this many times the size of the graph, because
  /// the degrees are less exact meanwhile. That many reads take about as long as all the rest.
  static constexpr double most_hub_reads = 50;
  /// The `length` of a sleeping hub.
  static constexpr int asleep = -1;
  /// Once an element holds this share of what is left, the order of the rest hardly matters.
  static constexpr double nearly_clique = 0.8;
  static constexpr int most_int = (std::numeric_limits<int>::max)();

  struct Node {
    /// The list of a variable is in `lists_`, and that of an element is in `members_`.
    Index start;
    int length;
    /// How many entries at the front of a variable's list are elements.
    int elements;
    /// An upper bound on the weight of a variable's neighbours.
    int degree;
    /// Links among the variables of one degree. While a variable is in the newest element, `next`
    /// links those of one hash bucket instead, and `previous` holds the hash.
    int next;
    int previous;
    /// The vertices of a supervariable form a ring.
    int ring;
  };

  struct Element {
    /// The weight of its variables, or 0 once a pivot has absorbed it.
    int weight;
    /// `base_` plus the weight of its variables that lie outside the newest element.
    int outside;
  };

  void start(const Adjacency& graph, const std::vector<int>& weights) {
    const int n = graph.size();
    lists_ = graph.neighbours;
    nodes_.resize(n);
    weights_.resize(n);
    elements_.assign(n, {0, most_int});
    marks_.assign(n, 0);
    pivots_.clear();
    dense_.clear();
    members_end_ = 0;
    base_ = most_int;
    heaviest_element_ = live_weight_ = interior_weight_ = least_degree_ = 0;

    const int most_neighbours = most_sparse_degree(n);
    for (int v = 0; v < n; ++v) {
      const bool is_dense = v < interior_ && graph.degree(v) > most_neighbours;
      if (is_dense) dense_.push_back(v);
      weights_[v] = is_dense ? 0 : weights.empty() ? 1 : weights[v];
      live_weight_ += weights_[v];
      if (v < interior_) interior_weight_ += weights_[v];
    }
    std::sort(dense_.begin(), dense_.end(), [&](int a, int b) {
      return graph.degree(a) != graph.degree(b) ? graph.degree(a) < graph.degree(b) : a < b;
    });

    heads_.assign(Index{live_weight_} + 1, -1);
    for (int v = 0; v < n; ++v) {
      int degree = graph.degree(v);
      nodes_[v] = {graph.starts[v], degree, 0, 0, -1, -1, v};
      if (weights_[v] == 0) continue;
      if (!weights.empty() || !dense_.empty()) {
        degree = 0;
        for (const int neighbour : graph.around(v)) degree += weights_[neighbour];
      }
      link(v, degree);
    }
    put_hubs_to_sleep(graph);
  }

  void put_hubs_to_sleep(const Adjacency& graph) {
    const auto entries = static_cast<double>(graph.neighbours.size());
    const double hub_degree =
        std::max<double>(least_hub_degree, hub_factor * entries / std::max<int>(graph.size(), 1));
    // Elements this long soon join the hubs to each other, and then their degrees matter.
    waking_length_ = static_cast<int>(std::min<double>(hub_degree / 4, graph.size()));
    hubs_.clear();
    double reads = 0;
    for (int v = 0; v < graph.size(); ++v) {
      const double degree = graph.degree(v);
      if (degree < hub_degree || weights_[v] == 0) continue;
      hubs_.push_back(v);
      reads += degree * degree;
    }
    if (reads < most_hub_reads * entries) hubs_.clear();
    sleeping_weight_ = 0;
    for (const int hub : hubs_) {
      unlink(hub);
      nodes_[hub].length = asleep;
      if (hub < interior_) sleeping_weight_ += weights_[hub];
    }
  }

  /// Gives each hub its list and its exact degree. The list fits where it was, since each element
  /// in it has swallowed a different neighbour.
  void wake_hubs(const Adjacency& graph) {
    if (hubs_.empty()) return;
    for (const int element : pivots_) {
      if (elements_[element].weight == 0) continue;
      for (const int member : members_of(element)) {
        Node& node = nodes_[member];
        if (node.length == asleep) lists_[node.start + node.elements++] = element;
      }
    }
    std::vector<int> seen_by(nodes_.size(), -1);
    for (const int hub : hubs_) {
      Node& node = nodes_[hub];
      int degree = 0;
      seen_by[hub] = hub;
      for (int k = 0; k < node.elements; ++k) {
        for (const int member : members_of(lists_[node.start + k])) {
          degree += std::exchange(seen_by[member], hub) != hub ? weights_[member] : 0;
        }
      }
      node.length = node.elements;
      for (const int neighbour : graph.around(hub)) {
        if (weights_[neighbour] == 0 || seen_by[neighbour] == hub) continue;
        lists_[node.start + node.length++] = neighbour;
        degree += weights_[neighbour];
      }
      link(hub, degree);
    }
    hubs_.clear();
    sleeping_weight_ = 0;
  }

  [[nodiscard]] Adjacency::Neighbours members_of(int element) const {
    const int* first = members_.data() + nodes_[element].start;
    return {first, first + nodes_[element].length};
  }

  /// Whether a variable may be a pivot, or be merged with one that may.
  [[nodiscard]] bool is_candidate(int variable) const {
    return variable < interior_ && nodes_[variable].length != asleep;
  }

  void link(int variable, int degree) {
    if (!is_candidate(variable)) return;
    Node& node = nodes_[variable];
    node.degree = degree;
    node.previous = -1;
    node.next = std::exchange(heads_[degree], variable);
    if (node.next >= 0) nodes_[node.next].previous = variable;
    least_degree_ = std::min<int>(least_degree_, degree);
  }

  void unlink(int variable) {
    if (!is_candidate(variable)) return;
    const Node& node = nodes_[variable];
    if (node.next >= 0) nodes_[node.next].previous = node.previous;
    (node.previous >= 0 ? nodes_[node.previous].next : heads_[node.degree]) = node.next;
  }

  /// Gives the vertices of a supervariable the next places in the order.
  void eliminate(int variable) {
    const int weight = std::abs(std::exchange(weights_[variable], 0));
    live_weight_ -= weight;
    interior_weight_ -= weight;
    int vertex = variable;
    do {
      *output_++ = vertex;
      vertex = nodes_[vertex].ring;
    } while (vertex != variable);
  }

  /// An element is absorbed when its variables no longer list it, and they all drop it at once.
  [[nodiscard]] bool is_absorbed(int element) const {
    if (elements_[element].weight == 0) return true;
    for (const int member : members_of(element)) {
      if (weights_[member] == 0) continue;
      if (nodes_[member].length == asleep) return false;
      const int* list = lists_.data() + nodes_[member].start;
      const int* end = list + nodes_[member].elements;
      return std::find(list, end, element) == end;
    }
    return true;
  }

  /// Makes room for `count` more members, by dropping the absorbed elements and then by growing.
  void reserve_members(Index count) {
    if (members_end_ + count <= static_cast<Index>(members_.size())) return;
    members_end_ = 0;
    Index kept = 0;
    for (const int element : pivots_) {
      if (is_absorbed(element)) continue;
      Node& node = nodes_[element];
      const Index from = std::exchange(node.start, members_end_);
      for (int k = 0; k < node.length; ++k) members_[members_end_++] = members_[from + k];
      pivots_[kept++] = element;
    }
    pivots_.resize(kept);
    const Index wanted = 2 * (members_end_ + count) + static_cast<Index>(nodes_.size());
    if (wanted > static_cast<Index>(members_.size())) members_.resize(wanted);
  }

  /// The newest element is the union of the pivot's neighbours and its elements, which it absorbs.
  /// Until it is closed, its variables are told from the others by a negated weight.
  void form_element(int pivot) {
    const Node& node = nodes_[pivot];
    reserve_members(Index{node.degree} + 1);
    unlink(pivot);
    eliminate(pivot);
    int* const first = members_.data() + members_end_;
    int* last = first;
    int* const weights = weights_.data();
    const auto gather = [&](const int* variables, int count) {
      for (int k = 0; k < count; ++k) {
        const int variable = variables[k];
        const int weight = weights[variable];
        *last = variable;
        last += weight > 0 ? 1 : 0;
        weights[variable] = -std::abs(weight);
      }
    };
    const int* list = lists_.data() + node.start;
    for (int k = 0; k < node.elements; ++k) {
      gather(members_.data() + nodes_[list[k]].start, nodes_[list[k]].length);
      elements_[list[k]].weight = 0;
    }
    gather(list + node.elements, node.length - node.elements);
    newest_ = {first, last};
  }

  /// Finds how much of each neighbouring element lies outside the newest one.
  void measure_elements() {
    // The base falls by so much that what an earlier step left in `outside` is too large to count.
    if (base_ < heaviest_element_) {
      for (Element& element : elements_) element.outside = most_int;
      base_ = most_int;
    }
    const int base = base_ -= heaviest_element_;
    Element* const elements = elements_.data();
    for (const int variable : newest_) {
      unlink(variable);
      const int weight = -weights_[variable];
      const int* list = lists_.data() + nodes_[variable].start;
      for (int k = 0, count = nodes_[variable].elements; k < count; ++k) {
        Element& element = elements[list[k]];
        element.outside = std::min<int>(element.outside, base + element.weight) - weight;
      }
    }
  }

  /// Prunes from each variable's list what the newest element covers, which absorbs aggressively,
  /// and bounds its degree outside that element. A variable with nothing left goes with the pivot.
  void update_variables(int pivot) {
    const int base = base_;
    const Element* const elements = elements_.data();
    const int* const weights = weights_.data();
    for (const int variable : newest_) {
      Node& node = nodes_[variable];
      if (node.length == asleep) continue;
      int* const list = lists_.data() + node.start;
      std::int64_t degree = 0;
      std::uint32_t hash = 0;
      Index kept = 0;
      // Which entries stay cannot be predicted, so a mask takes the place of a branch.
      const auto keep_if_positive = [&](int entry, int weight) {
        const int mask = -static_cast<int>(weight > 0);
        list[kept] = entry;
        kept -= mask;
        degree += weight & mask;
        hash += entry & mask;
      };
      const int* entry = list;
      for (const int* end = list + node.elements; entry != end; ++entry) {
        keep_if_positive(*entry, elements[*entry].outside - base);
      }
      const Index kept_elements = kept;
      for (const int* end = list + node.length; entry != end; ++entry) {
        keep_if_positive(*entry, weights[*entry]);
      }
      if (kept == 0 && variable < interior_) {
        eliminate(variable);
        continue;
      }
      // The list has lost the pivot or one of its elements, so there is room for the new element.
      list[kept] = list[kept_elements];
      list[kept_elements] = list[0];
      list[0] = pivot;
      node.elements = static_cast<int>(kept_elements) + 1;
      node.length = static_cast<int>(kept) + 1;
      node.degree = static_cast<int>(std::min<std::int64_t>(node.degree, degree));
      node.previous = static_cast<int>(hash);
    }
  }

  [[nodiscard]] bool have_equal_lists(int a, int b) {
    const int length = nodes_[a].length;
    if (nodes_[a].previous != nodes_[b].previous || nodes_[b].length != length) return false;
    const int* of_a = lists_.data() + nodes_[a].start;
    const int* of_b = lists_.data() + nodes_[b].start;
    for (int k = 1; k < length; ++k) marks_[of_a[k]] = 1;
    int shared = 1;
    while (shared < length && marks_[of_b[shared]] == 1) ++shared;
    for (int k = 1; k < length; ++k) marks_[of_a[k]] = 0;
    return shared == length;
  }

  /// Variables of the newest element that have equal lists become one supervariable.
  void merge_indistinguishable() {
    const auto count = static_cast<std::uint32_t>(newest_.last - newest_.first);
    if (count < 2) return;
    const auto bits = static_cast<int>(std::bit_width(count)) + 1;
    buckets_.assign(Index{1} << bits, -1);
    for (const int variable : newest_) {
      if (weights_[variable] == 0 || !is_candidate(variable)) continue;
      Node& node = nodes_[variable];
      // Fibonacci hashing: the factor is 2³² divided by the golden ratio.
      int& head = buckets_[static_cast<std::uint32_t>(node.previous) * 0x9E3779B9U >> (32 - bits)];
      int twin = head;
      while (twin >= 0 && !have_equal_lists(variable, twin)) twin = nodes_[twin].next;
      if (twin < 0) {
        node.next = std::exchange(head, variable);
      } else {
        weights_[twin] += std::exchange(weights_[variable], 0);
        std::swap(nodes_[twin].ring, node.ring);
      }
    }
  }

  /// Stores the newest element, and files its variables under their new degrees.
  void close_element(int pivot) {
    int* const members = members_.data() + members_end_;
    int length = 0;
    int weight = 0;
    for (const int variable : newest_) {
      members[length] = variable;
      length += weights_[variable] != 0 ? 1 : 0;
      weight += weights_[variable] = -weights_[variable];
    }
    for (int k = 0; k < length; ++k) {
      const int outside = std::min<int>(nodes_[members[k]].degree, live_weight_ - weight);
      link(members[k], outside + weight - weights_[members[k]]);
    }
    nodes_[pivot].start = members_end_;
    nodes_[pivot].length = length;
    members_end_ += length;
    elements_[pivot].weight = weight;
    heaviest_element_ = std::max<int>(heaviest_element_, weight);
    pivots_.push_back(pivot);
  }

  /// Orders all that is left by its present degree.
  void finish_by_degree() {
    for (int degree = least_degree_; interior_weight_ > 0; ++degree) {
      for (int v = heads_[degree]; v >= 0; v = nodes_[v].next) eliminate(v);
    }
  }

  std::vector<Node> nodes_;
  /// Of each supervariable. It is 0 for a vertex that is merged, eliminated or dense.
  std::vector<int> weights_;
  std::vector<Element> elements_;
  std::vector<int> lists_;
  std::vector<int> members_;
  /// The elements in `members_`, in the order in which they lie there.
  std::vector<int> pivots_;
  /// The first variable of each degree.
  std::vector<int> heads_;
  std::vector<int> buckets_;
  std::vector<int> marks_;
  std::vector<int> dense_;
  /// The hubs that sleep, and the weight of those that are not in the halo.
  std::vector<int> hubs_;
  int sleeping_weight_ = 0;
  /// An element with more variables than this wakes them.
  int waking_length_ = 0;
  /// The variables of the newest element, which lie at `members_end_`.
  Adjacency::Neighbours newest_ = {};
  Index members_end_ = 0;
  int* output_ = nullptr;
  int interior_ = 0;
  /// The weight of all variables, and of those that are not in the halo.
  int live_weight_ = 0;
  int interior_weight_ = 0;
  int least_degree_ = 0;
  int heaviest_element_ = 0;
  int base_ = 0;
};

/// The vertex at each place of an approximate minimum degree order.
inline std::vector<int> minimum_degree(const Adjacency& graph, const std::vector<int>& weights = {},
                                       double most_work = (std::numeric_limits<double>::max)()) {
  std::vector<int> order(graph.size());
  MinimumDegree().run(graph, weights, graph.size(), order.data(), most_work);
  return order;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
