// Improves a vertex separator by the method of Fiduccia and Mattheyses (1982), as Ashcraft and Liu
// (1994) adapted it to vertices. A move takes a vertex from the separator to one side, and draws
// its neighbours on the other side into the separator. All moves of a pass go to the same side,
// which lets the separator travel across a ridge to a better place.
#pragma once

#include <algorithm>
#include <cstdint>
#include <sketchls/core/scalar.hpp>
#include <sketchls/linalg/sparse/ordering/coarsening.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Two sides, 0 and 1, with no edge between them, and the separator.
struct Bisection {
  static constexpr int separator = 2;
  /// No side may hold more of the weight, which bounds the depth of a dissection. A limit of 0.62
  /// doubled the work on one linear program, and gained nothing on meshes.
  static constexpr double most_share = 0.85;
  /// Far above the cost of a useful separator, and low enough that adding a weight to it is exact.
  static constexpr double unbalanced_cost = 1e15;

  /// The part of each vertex.
  std::vector<int> parts;
  /// The weight of each part.
  int weights[3] = {0, 0, 0};

  [[nodiscard]] int heavier_side() const { return std::max<int>(weights[0], weights[1]); }

  [[nodiscard]] bool is_balanced() const {
    return weights[0] > 0 && weights[1] > 0 &&
           heavier_side() <= most_share * (weights[0] + weights[1] + weights[separator]);
  }

  /// The weight of the separator over the product of the sides' shares, so that a much lighter
  /// separator is worth an uneven split. Without balance the cost is above all of those.
  [[nodiscard]] double cost() const {
    if (!is_balanced()) return unbalanced_cost + heavier_side() + weights[separator];
    const double total = weights[0] + weights[1] + weights[separator];
    return weights[separator] * total * total / (static_cast<double>(weights[0]) * weights[1]);
  }

  void move(int vertex, int weight, int to) {
    weights[parts[vertex]] -= weight;
    weights[to] += weight;
    parts[vertex] = to;
  }
};

/// A binary heap of vertices by gain, in which gains only rise. Of equal gains the one that was set
/// last comes first, which keeps a run of moves in one place.
class GainQueue {
 public:
  void reset(int vertices) {
    if (static_cast<int>(slots_.size()) < vertices) slots_.resize(vertices);
    if (static_cast<int>(heap_.size()) <= vertices) heap_.resize(Index{vertices} + 1);
    size_ = 0;
    clock_ = 0;
  }

  [[nodiscard]] bool empty() const { return size_ == 0; }

  void push(int vertex, int gain) { sift_up(++size_, vertex, gain); }

  void raise(int vertex, int amount) {
    const int slot = slots_[vertex];
    sift_up(slot, vertex, static_cast<int>(heap_[slot].key >> 32) + amount);
  }

  int pop() {
    const int top = heap_[1].vertex;
    const Entry last = heap_[size_--];
    int slot = 1;
    while (slot <= size_ / 2) {
      int child = 2 * slot;
      child += heap_[child + 1].key > heap_[child].key ? 1 : 0;
      if (heap_[child].key <= last.key) break;
      put(slot, heap_[child]);
      slot = child;
    }
    put(slot, last);
    return top;
  }

 private:
  struct Entry {
    /// The gain in the upper half, and the time in the lower.
    std::int64_t key;
    int vertex;
  };

  void put(int slot, Entry entry) {
    heap_[slot] = entry;
    slots_[entry.vertex] = slot;
  }

  void sift_up(int slot, int vertex, int gain) {
    const Entry entry = {gain * (std::int64_t{1} << 32) + ++clock_, vertex};
    for (; slot > 1 && heap_[slot / 2].key < entry.key; slot /= 2) put(slot, heap_[slot / 2]);
    put(slot, entry);
  }

  /// The root is at 1.
  std::vector<Entry> heap_;
  std::vector<int> slots_;
  int size_ = 0;
  std::uint32_t clock_ = 0;
};

/// Refines one bisection after another, and keeps its memory between them.
class SeparatorRefinement {
 public:
  /// Passes to each side in turn, until neither lowers the cost.
  void run(const WeightedGraph& graph, Bisection& bisection) {
    members_.clear();
    for (int v = 0; v < graph.size(); ++v) {
      if (bisection.parts[v] == separator) members_.push_back(v);
    }
    int side = bisection.weights[0] < bisection.weights[1] ? 0 : 1;
    for (int passes = 0, failures = 0; passes < most_passes && failures < 2; ++passes) {
      failures = pass(graph, bisection, side) ? 0 : failures + 1;
      side = 1 - side;
    }
  }

 private:
  static constexpr int separator = Bisection::separator;
  /// Bounds the time. With 4 passes the work of the factor was a twelfth greater.
  static constexpr int most_passes = 20;
  /// A pass ends after this many fruitless moves for each vertex of the separator, after
  /// `most_idle_moves` of them, or when the cost has risen by the factor `most_rise`. On meshes and
  /// linear programs, more patience took longer and found no better separators.
  static constexpr int idle_moves_per_member = 3;
  static constexpr int most_idle_moves = 300;
  static constexpr double most_rise = 1.5;

  /// Makes the best moves even when they lose, and then takes back all since the lowest cost.
  /// Returns whether any is kept.
  bool pass(const WeightedGraph& graph, Bisection& bisection, int side) {
    const int other = 1 - side;
    const int* const parts = bisection.parts.data();
    const int* const weights = graph.weights.data();
    // The side of a neighbour cannot be predicted, so a mask takes the place of a branch.
    const auto weight_if_drawn = [&](int v) {
      return weights[v] & -static_cast<int>(parts[v] == other);
    };
    queue_.reset(graph.size());
    for (const int vertex : members_) {
      int gain = weights[vertex];
      for (const int v : graph.around(vertex)) gain -= weight_if_drawn(v);
      queue_.push(vertex, gain);
    }

    const Index patience = std::min<Index>(
        idle_moves_per_member * static_cast<Index>(members_.size()), most_idle_moves);
    double least_cost = bisection.cost();
    Index kept = 0;
    changed_.clear();
    for (int idle = 0; idle < patience && !queue_.empty(); ++idle) {
      const int vertex = queue_.pop();
      bisection.move(vertex, weights[vertex], side);
      changed_.push_back(vertex);
      for (const int drawn : graph.around(vertex)) {
        if (parts[drawn] != other) continue;
        int gain = weights[drawn];
        for (const int v : graph.around(drawn)) {
          gain -= weight_if_drawn(v);
          if (parts[v] == separator) queue_.raise(v, weights[drawn]);
        }
        bisection.move(drawn, weights[drawn], separator);
        changed_.push_back(drawn);
        queue_.push(drawn, gain);
      }
      const double cost = bisection.cost();
      if (cost > most_rise * least_cost) break;
      if (cost < least_cost) {
        least_cost = cost;
        kept = static_cast<Index>(changed_.size());
        idle = -1;
      }
    }

    for (; static_cast<Index>(changed_.size()) > kept; changed_.pop_back()) {
      const int vertex = changed_.back();
      bisection.move(vertex, weights[vertex], parts[vertex] == side ? separator : other);
    }
    members_.insert(members_.end(), changed_.begin(), changed_.end());
    std::erase_if(members_, [&](int vertex) { return parts[vertex] != separator; });
    return kept > 0;
  }

  GainQueue queue_;
  /// The vertices of the separator.
  std::vector<int> members_;
  /// The vertices that entered or left the separator in this pass.
  std::vector<int> changed_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
