// The analysis for a sparse triangular factor L: where its entries lie, and how threads share it.
// It depends on the pattern alone, so factors of matrices with other values share it.
//
// A supernode is a run of columns with the same rows below the diagonal, which is stored as one
// dense panel (Ng and Peyton, 1993). A few zeros are stored to make the runs longer (Ashcraft and
// Grimes, 1989).
#pragma once

#include <algorithm>
#include <sketchls/core/parallel.hpp>
#include <sketchls/linalg/sparse/ordering/elimination_tree.hpp>
#include <span>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Columns and rows are counted by their places in the order of elimination.
class Supernodes {
 public:
  struct Node {
    /// The first column, the number of columns, and the number of rows with their own.
    int first = 0;
    int width = 0;
    int height = 0;
    /// The node of the first row below the columns, or −1.
    int parent = -1;
    /// Where its rows, its entries and its updates begin.
    Index rows_at = 0;
    Index entries_at = 0;
    Index updates_at = 0;
  };

  /// The rows of the node `source` that are among the columns of a later node.
  struct Update {
    int source;
    int offset;
    int count;
  };

  /// Consecutive nodes that form whole subtrees, and so depend on no others.
  struct Branch {
    int first;
    int last;
  };

  /// A wider panel would waste more above its diagonal, and products gain nothing from more depth.
  static constexpr int widest = 256;

  /// The column of the matrix at each place, and the place of each.
  std::vector<int> order;
  std::vector<int> places;
  /// The node of each place.
  std::vector<int> owners;
  /// The largest first. The nodes from `trunk` on are in none.
  std::vector<Branch> branches;
  int trunk = 0;
  /// The multiply-adds of a Cholesky factorization.
  double work = 0;

  SKETCHLS_DETAIL_COLD Supernodes(const Adjacency& graph, const EliminationTree& tree)
      : work(tree.work) {
    const std::vector<Node> found = relaxed_runs(tree);
    lay_out(found, branches_first(found), tree);
    find_rows(graph);
  }

  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()) - 1; }
  [[nodiscard]] int cols() const { return static_cast<int>(order.size()); }
  [[nodiscard]] Index entries() const { return nodes_.back().entries_at; }
  /// There is one more node, whose offsets are the totals.
  [[nodiscard]] const Node& operator[](int s) const { return nodes_[s]; }
  [[nodiscard]] const int* rows(int s) const { return rows_.data() + nodes_[s].rows_at; }
  [[nodiscard]] std::span<const Update> updates(int s) const {
    return {updates_.data() + nodes_[s].updates_at, updates_.data() + nodes_[s + 1].updates_at};
  }

  /// Sets positions[row] to where each row of a node lies in its panel.
  void locate_rows(int s, std::vector<int>& positions) const {
    positions.resize(order.size());
    for (int i = 0; i < nodes_[s].height; ++i) positions[rows(s)[i]] = i;
  }

 private:
  // The share of zeros that a panel may hold. Narrow panels gain the most from growing.
  static double allowed_zeros(double width) {
    return width <= 4 ? 0.6 : width <= 16 ? 0.3 : width <= 48 ? 0.1 : 0.04;
  }

  // The nodes in the tree's own order, with their columns, heights and parents.
  static std::vector<Node> relaxed_runs(const EliminationTree& tree) {
    const auto d = static_cast<int>(tree.order.size());
    std::vector<Node> found;
    const auto add = [&](int first, int last) {
      const auto step = static_cast<int>(ceil_div(last - first, ceil_div(last - first, widest)));
      for (; first < last; first += step) {
        const int width = std::min<int>(step, last - first);
        found.push_back({first, width, width + tree.counts[first + width - 1]});
      }
    };
    int first = 0;
    double entries = 0;
    for (int start = 0, end = 0; start < d; start = end) {
      // The columns from `start` to `end` have the same rows. They may join those before them.
      double more = 0;
      do {
        more += tree.counts[end++] + 1;
      } while (tree.parents[end - 1] == end && tree.counts[end - 1] == tree.counts[end] + 1);
      const double width = end - first;
      const double held = width * tree.counts[end - 1] + width * (width + 1) / 2;
      if (start > first && (tree.parents[start - 1] != start ||
                            held - entries - more > allowed_zeros(width) * held)) {
        add(std::exchange(first, start), start);
        entries = 0;
      }
      entries += more;
    }
    if (d > 0) add(first, d);

    std::vector<int> node_at(d);
    for (int s = 0; s < std::ssize(found); ++s)
      std::fill_n(node_at.begin() + found[s].first, found[s].width, s);
    for (Node& node : found) {
      const int above = tree.parents[node.first + node.width - 1];
      node.parent = above < 0 ? -1 : node_at[above];
    }
    return found;
  }

  // Sets the branches, and returns the nodes in an order that has the trunk after all of them.
  std::vector<int> branches_first(const std::vector<Node>& found) {
    constexpr double shares = 16;
    constexpr double work_per_entry = 32;  // for gathering and scattering it
    const auto count = static_cast<int>(found.size());
    std::vector<double> below(count);
    double total = 0;
    for (int s = 0; s < count; ++s) {
      const Node& node = found[s];
      below[s] += (node.height / 2.0 + work_per_entry) * node.height * node.width;
      (node.parent < 0 ? total : below[node.parent]) += below[s];
    }
    const double most = std::max<double>(total / shares, least_task_work);
    std::vector<int> sequence;
    std::vector<std::pair<double, int>> sizes;
    std::vector<Branch> unsorted;
    for (int s = 0; s < count; ++s) {
      if (below[s] > most) continue;
      sequence.push_back(s);
      if (found[s].parent >= 0 && below[found[s].parent] <= most) continue;
      // A subtree has ended. Small ones share a branch.
      if (sizes.empty() || -sizes.back().first + below[s] > most) {
        sizes.emplace_back(0, static_cast<int>(unsorted.size()));
        unsorted.push_back({trunk, trunk});
      }
      sizes.back().first -= below[s];
      trunk = unsorted.back().last = static_cast<int>(sequence.size());
    }
    std::sort(sizes.begin(), sizes.end());
    for (const auto& [size, branch] : sizes) branches.push_back(unsorted[branch]);
    for (int s = 0; s < count; ++s) {
      if (below[s] > most) sequence.push_back(s);
    }
    return sequence;
  }

  // Numbers the nodes and their columns in that sequence.
  void lay_out(const std::vector<Node>& found, const std::vector<int>& sequence,
               const EliminationTree& tree) {
    const std::vector<int> moved = inverse_permutation(sequence);
    order.reserve(tree.order.size());
    owners.reserve(tree.order.size());
    nodes_.reserve(found.size() + 1);
    nodes_.emplace_back();
    for (const int old : sequence) {
      Node& node = nodes_.back();
      node.width = found[old].width;
      node.height = found[old].height;
      node.parent = found[old].parent < 0 ? -1 : moved[found[old].parent];
      for (int j = 0; j < node.width; ++j) {
        order.push_back(tree.order[found[old].first + j]);
        owners.push_back(moved[old]);
      }
      nodes_.push_back({.first = node.first + node.width,
                        .rows_at = node.rows_at + node.height,
                        .entries_at = node.entries_at + Index{node.height} * node.width});
    }
    places = inverse_permutation(order);
  }

  // A row of L has entries on the paths from those of the matrix up the tree. Taking the rows in
  // turn leaves each list sorted, and meets the updates of each node together.
  void find_rows(const Adjacency& graph) {
    struct Cursor {
      int parent;
      int last_row;
      Index next;
      Index update;
    };
    rows_.resize(nodes_.back().rows_at);
    std::vector<Cursor> cursors(size());
    for (int target = 0; target < size(); ++target) {
      const Node& node = nodes_[target];
      cursors[target] = {node.parent, -1, node.rows_at, -1};
      for (int row = node.first; row < node.first + node.width; ++row) {
        rows_[cursors[target].next++] = cursors[target].last_row = row;
        for (const int neighbour : graph.around(order[row])) {
          if (places[neighbour] >= node.first) continue;
          for (int s = owners[places[neighbour]]; cursors[s].last_row != row;) {
            Cursor& cursor = cursors[s];
            if (std::exchange(cursor.last_row, row) < node.first) {
              cursor.update = std::ssize(updates_);
              updates_.push_back({s, static_cast<int>(cursor.next - nodes_[s].rows_at), 0});
            }
            ++updates_[cursor.update].count;
            rows_[cursor.next++] = row;
            s = cursor.parent;
          }
        }
      }
      nodes_[target + 1].updates_at = std::ssize(updates_);
    }
  }

  std::vector<Node> nodes_;
  std::vector<int> rows_;
  std::vector<Update> updates_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
