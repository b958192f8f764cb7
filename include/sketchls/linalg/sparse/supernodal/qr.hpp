// The triangular factor of a sparse matrix by Householder QR, which keeps the digits that AᴴA
// loses. It is multifrontal (Matstoms, 1994; Davis, 2011): a node's rows of A, and what its
// children have left, form a dense front, whose first rows become the node's panel. Q is not kept.
// A dependent column is dropped with no reflection (Heath, 1982).
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <sketchls/linalg/dense/block_reflector.hpp>
#include <sketchls/linalg/sparse/supernodal/pivot_test.hpp>
#include <sketchls/linalg/sparse/supernodal/traversal.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The matrix [A; root_ridge·I]·diag(scales), without the rows of A that are longer than
/// `longest_row`. It keeps references.
template <Number T>
struct ScaledRows {
  const SparseBlocks<T, int>& by_rows;
  const Vector<double>& scales;
  /// For each column.
  const Vector<double>& root_ridges;
  Index longest_row;
};

template <Number T>
class SupernodalQr {
  using Accumulator = Double<T>;

 public:
  /// L = Rᴴ. The nodes must hold the pattern of AᴴA. Nothing if it was cancelled.
  static std::optional<SupernodalFactor<Accumulator>> factor(
      std::shared_ptr<const Supernodes> nodes, const ScaledRows<T>& A, const PivotRule& rule,
      Watch* watch) {
    SupernodalFactor<Accumulator> L(std::move(nodes));
    SupernodalQr qr(L, A, rule);
    const auto visit = [&](Scratch& scratch, int s) { qr.factor_node(s, scratch); };
    if (!from_the_leaves<Scratch>(*L.nodes, watch, visit)) return std::nullopt;
    L.list_dropped();
    return L;
  }

 private:
  /// Rows that wait for a front. What lies before the leading column of a row has no meaning.
  struct Remainder {
    Matrix<Accumulator> rows;
    /// The place of each column, and the leading column of each row, which rises.
    const int* places = nullptr;
    std::vector<int> leads;
  };

  struct Scratch {
    std::vector<int> positions;
    /// For each column of the front, the rows that lead at or before it.
    std::vector<Index> stairs;
    std::vector<Index> targets;
    /// For each pivot, its row of the front or −1, and the factor that makes its diagonal positive.
    std::vector<std::pair<Index, Accumulator>> pivots;
    Buffer<Accumulator> front, products;
    BlockReflector<Accumulator> reflector;
  };

  SupernodalQr(const SupernodalFactor<Accumulator>& L, const ScaledRows<T>& A,
               const PivotRule& rule)
      : L_(&L),
        nodes_(L.nodes.get()),
        A_(&A),
        test_(L, rule),
        first_rows_(nodes_->cols(), -1),
        next_rows_(A.by_rows.rows()),
        remainders_(nodes_->size()),
        first_children_(nodes_->size(), -1),
        next_children_(nodes_->size()) {
    const SparseBlocks<T, int>& rows = A.by_rows;
    for (auto i = static_cast<int>(rows.rows() - 1); i >= 0; --i) {
      if (rows.end(i) - rows.begin(i) > A.longest_row) continue;
      int lead = nodes_->cols();
      for_each_entry(i, [&](int place, Accumulator) { lead = std::min<int>(lead, place); });
      if (lead < nodes_->cols()) next_rows_[i] = std::exchange(first_rows_[lead], i);
    }
    for (int s = 0; s < nodes_->size(); ++s) {
      if (const int parent = (*nodes_)[s].parent; parent >= 0)
        next_children_[s] = std::exchange(first_children_[parent], s);
    }
  }

  void for_each_entry(int row, const auto& visit) const {
    const SparseBlocks<T, int>& rows = A_->by_rows;
    for (Index p = rows.begin(row); p < rows.end(row); ++p) {
      const int col = rows.indices()[p];
      if (A_->scales[col] > 0)
        visit(nodes_->places[col], A_->scales[col] * Accumulator(rows.value(p)));
    }
  }

  // Calls visit(j, row) for the rows of A that lead at each column j of a node.
  void for_each_row(int s, const auto& visit) const {
    for (int j = 0; j < (*nodes_)[s].width; ++j) {
      for (int row = first_rows_[(*nodes_)[s].first + j]; row >= 0; row = next_rows_[row])
        visit(j, row);
    }
  }

  void write_row(Tile<Accumulator> front, Index target, int row, const Scratch& scratch) const {
    for_each_entry(row, [&](int place, Accumulator value) {
      front(target, scratch.positions[place]) += value;
    });
  }

  void factor_node(int s, Scratch& scratch) {
    nodes_->locate_rows(s, scratch.positions);
    const Tile<Accumulator> front = assemble(s, scratch);
    test_.start_node(s);
    eliminate(s, front, scratch);
  }

  // A node with far more rows than columns first reduces them to a triangle, a batch at a time.
  Remainder reduce_own_rows(int s, Index batch, Scratch& scratch) {
    const int size = (*nodes_)[s].height;
    Remainder triangle{zeros<Matrix<Accumulator>>(size, size), nodes_->rows(s), {}};
    for (int j = 0; j < size; ++j) triangle.leads.push_back(j);
    const Tile<Accumulator> body = scratch.front.tile(batch, size);
    Elimination<Accumulator> elimination;
    Index filled = 0;
    const auto merge = [&] {
      if (filled > 0) elimination.run({tile_of(triangle.rows), body.middle_rows(0, filled)}, size);
      set_zero(body);
      filled = 0;
    };
    merge();
    for_each_row(s, [&](int, int row) {
      write_row(body, filled++, row, scratch);
      if (filled == batch) merge();
    });
    merge();
    std::fill_n(first_rows_.begin() + (*nodes_)[s].first, (*nodes_)[s].width, -1);
    return triangle;
  }

  // The rows are sorted by their leading columns, so that the zeros form a staircase.
  Tile<Accumulator> assemble(int s, Scratch& scratch) {
    const Supernodes::Node& node = (*nodes_)[s];
    const std::vector<int>& positions = scratch.positions;
    const Index batch = std::max<Index>(node.height, 256);
    Index own_rows = 0;
    for_each_row(s, [&](int, int) { ++own_rows; });
    if (own_rows > 2 * batch) remainders_[s] = reduce_own_rows(s, batch, scratch);
    const auto for_each_remainder = [&](const auto& visit) {
      visit(remainders_[s]);
      for (int child = first_children_[s]; child >= 0; child = next_children_[child])
        visit(remainders_[child]);
    };
    const auto ridge_of = [&](int j) {
      const int col = nodes_->order[node.first + j];
      return A_->root_ridges[col] * A_->scales[col];
    };

    std::vector<Index>& stairs = scratch.stairs;
    stairs.assign(node.height, 0);
    for_each_row(s, [&](int j, int) { ++stairs[j]; });
    for (int j = 0; j < node.width; ++j) stairs[j] += ridge_of(j) > 0 ? 1 : 0;
    for_each_remainder([&](const Remainder& part) {
      for (const int lead : part.leads) ++stairs[positions[part.places[lead]]];
    });
    Index count = 0;
    for (Index& stair : stairs) count += std::exchange(stair, count);

    const Tile<Accumulator> front =
        scratch.front.tile(count + 1, node.height).middle_rows(0, count);
    set_zero(front);
    for_each_row(s, [&](int j, int row) { write_row(front, stairs[j]++, row, scratch); });
    for (int j = 0; j < node.width; ++j) {
      if (ridge_of(j) > 0) front(stairs[j]++, j) = ridge_of(j);
    }
    for_each_remainder([&](Remainder& part) {
      std::vector<Index>& targets = scratch.targets;
      targets.clear();
      for (int j = 0; j < part.rows.cols(); ++j) {
        const int col = positions[part.places[j]];
        if (targets.size() < part.leads.size() && part.leads[targets.size()] == j)
          targets.push_back(stairs[col]++);
        for (Index i = 0; i < std::ssize(targets); ++i) front(targets[i], col) = part.rows(i, j);
      }
      part = {};
    });
    return front;
  }

  // Reflections are applied at once within a band of columns, and in blocks to those beyond it.
  void eliminate(int s, Tile<Accumulator> F, Scratch& scratch) {
    constexpr Index band = 24;
    const Tile<Accumulator> panel = L_->entries(s);
    const std::vector<Index>& stairs = scratch.stairs;
    Remainder& left = remainders_[s];
    scratch.pivots.clear();
    double taus[2 * band];
    Index row = 0;
    Index band_end = 0;
    Index waiting = 0;  // reflections that end just before the current row and column
    const auto apply_waiting = [&](Index j) {
      const Index count = std::exchange(waiting, 0);
      if (count == 0 || band_end == F.cols) return;
      const Tile<Accumulator> rows = F.middle_rows(row - count, stairs[j - 1] - row + count);
      scratch.reflector.gather(rows.middle_cols(j - count, count), taus);
      scratch.reflector.apply_adjoint(
          Stack<Accumulator>(rows.middle_cols(band_end, F.cols - band_end)), scratch.products);
    };
    for (Index j = 0; j < F.cols; ++j) {
      if (j == band_end) {
        apply_waiting(j);
        band_end = F.cols - j <= 2 * band ? F.cols : j + band;
      }
      for (Index k = 0; k < std::ssize(scratch.pivots); ++k) {
        const auto& [source, phase] = scratch.pivots[k];
        panel(j, k) = source < 0 ? Accumulator(0) : conjugate(F(source, j)) * phase;
      }
      const Index height = stairs[j] - row;
      bool reflects = height > 0;
      if (j < panel.cols) {
        const Pivot pivot = test_.judge(s, j, reflects ? abs_squared(norm(&F(row, j), height)) : 0);
        panel(j, j) = pivot.reciprocal_root;
        reflects = pivot.is_sound;
        if (!reflects) scratch.pivots.emplace_back(-1, 0);
      }
      if (!reflects) {
        apply_waiting(j);
        continue;
      }
      taus[waiting++] =
          Stack<Accumulator>(F.block(row, j, height, band_end - j)).eliminate_column(0);
      if (j < panel.cols) {
        scratch.pivots.emplace_back(row, F(row, j) / std::abs(F(row, j)));
      } else {
        left.leads.push_back(static_cast<int>(j - panel.cols));
      }
      ++row;
    }
    const Index count = std::ssize(left.leads);
    left.rows = matrix_of(F.block(row - count, panel.cols, count, F.cols - panel.cols));
    left.places = nodes_->rows(s) + panel.cols;
  }

  const SupernodalFactor<Accumulator>* L_;
  const Supernodes* nodes_;
  const ScaledRows<T>* A_;
  PivotTest<Accumulator> test_;
  /// Lists of the rows of A that lead at each place.
  std::vector<int> first_rows_;
  std::vector<int> next_rows_;
  std::vector<Remainder> remainders_;
  /// Lists of the children of each node.
  std::vector<int> first_children_;
  std::vector<int> next_children_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
