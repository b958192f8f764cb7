// The Cholesky factorization of a sparse semidefinite matrix. It is supernodal and left-looking (Ng
// and Peyton, 1993): a panel takes in the updates of the nodes below it, and is then factored. That
// needs no memory beyond L, and gives each entry its terms in one order on any number of threads.
#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <optional>
#include <sketchls/kernel/dense/product.hpp>
#include <sketchls/kernel/dense/substitute.hpp>
#include <sketchls/linalg/sparse/normal_matrix.hpp>
#include <sketchls/linalg/sparse/supernodal/pivot_test.hpp>
#include <sketchls/linalg/sparse/supernodal/traversal.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// From this many rows, columns and terms on, an update repays packing its factors.
inline constexpr Index least_packed_side = 32;

/// C −= left·rightᴴ, as far as the columns up to i + skew in row i.
template <Number T>
void subtract_lower_product(Tile<T> C, ConstTile<T> left, ConstTile<T> right, Index skew) {
  constexpr Index band = 96;
  for (Index row = 0, count = 0; row < C.rows; row += count) {
    count = row + band + skew < C.cols ? std::min<Index>(band, C.rows - row) : C.rows - row;
    const Index cols = std::min<Index>(row + count + skew, C.cols);
    add_product(C.block(row, 0, count, cols), left.middle_rows(row, count),
                right.middle_rows(0, cols).adjoint(), -1);
  }
}

template <Number T>
void subtract(const ScatteredUpdate<T>& update, Buffer<T>& scratch) {
  const auto& [C, rows, cols, left, right, skew] = update;
  if (std::min<Index>({left.rows, right.rows, left.cols}) < least_packed_side)
    return subtract_in_place(update);
  const auto is_run = [](const int* at, Index size) { return at[size - 1] - at[0] == size - 1; };
  if (is_run(rows, left.rows) && is_run(cols, right.rows))
    return subtract_lower_product(C.block(rows[0], cols[0], left.rows, right.rows), left, right,
                                  skew);
  constexpr Index most_rows = 384;  // the product stays in the cache until it is scattered
  const Index step = even_step(left.rows, most_rows, 24);
  for (Index first = 0; first < left.rows; first += step) {
    const Tile<T> product = scratch.tile(std::min<Index>(step, left.rows - first), right.rows);
    set_zero(product);
    subtract_lower_product(product, left.middle_rows(first, product.rows), right, skew + first);
    for (Index j = 0; j < product.cols; ++j) {
      T* const target = &C(0, cols[j]);
      const T* const source = &product(0, j);
      for (Index i = std::max<Index>(j - skew - first, 0); i < product.rows; ++i)
        target[rows[first + i]] += source[i];
    }
  }
}

template <Number T>
class SupernodalCholesky {
 public:
  /// The factor of S·G·S with ones on its diagonal, where S holds the scales. A column with a scale
  /// of 0 counts as empty. Nothing if it was cancelled.
  static std::optional<SupernodalFactor<T>> factor(std::shared_ptr<const Supernodes> nodes,
                                                   const NormalMatrix<T>& G,
                                                   const Vector<double>& scales,
                                                   const PivotRule& rule, Watch* watch) {
    SupernodalFactor<T> L(std::move(nodes));
    const SupernodalCholesky cholesky(L, G, scales, rule);
    const auto visit = [&](Scratch& scratch, int s) { cholesky.factor_node(s, scratch); };
    if (!from_the_leaves<Scratch>(*L.nodes, watch, visit)) return std::nullopt;
    L.list_dropped();
    return L;
  }

 private:
  struct Scratch {
    /// Where each row of L lies in the current panel.
    std::vector<int> positions;
    /// The same for the rows and columns of one update.
    Buffer<int> indices;
    Buffer<T> product;
  };

  /// Rows of a panel.
  struct Span {
    Index begin;
    Index end;
  };

  SupernodalCholesky(const SupernodalFactor<T>& L, const NormalMatrix<T>& G,
                     const Vector<double>& scales, const PivotRule& rule)
      : L_(&L), nodes_(L.nodes.get()), G_(&G), scales_(&scales), test_(L, rule) {}

  void factor_node(int s, Scratch& scratch) const {
    const Tile<T> panel = L_->entries(s);
    nodes_->locate_rows(s, scratch.positions);
    const std::vector<int>& positions = scratch.positions;
    const Index tasks = s < nodes_->trunk ? 1 : tasks_for(s);
    if (tasks < 2) {
      assemble(s, {0, panel.cols}, positions);
      take_updates(s, {0, panel.rows}, positions, scratch);
      test_.start_node(s);
      return eliminate(s, {0, panel.cols}, {0, panel.rows}, scratch);
    }
    const Chunks cols(panel.cols, least_task_entries / panel.rows, 1, tasks);
    parallel_for(cols.count(),
                 [&](Index c) { assemble(s, {cols.begin(c), cols.end(c)}, positions); });
    // The first rows have the fewest columns, so they come last.
    const Chunks rows = row_chunks(panel.rows, tasks);
    parallel_for<Scratch>(rows.count() + 1, [&](Scratch& own, Index task) {
      const Index c = rows.count() - 1 - task;
      c < 0 ? test_.start_node(s) : take_updates(s, {rows.begin(c), rows.end(c)}, positions, own);
    });
    eliminate(s, {0, panel.cols}, {0, panel.cols}, scratch);
    const Chunks below = row_chunks(panel.rows - panel.cols, tasks);
    parallel_for<Scratch>(below.count(), [&](Scratch& own, Index c) {
      eliminate(s, {0, panel.cols}, {panel.cols + below.begin(c), panel.cols + below.end(c)}, own);
    });
  }

  [[nodiscard]] Index tasks_for(int s) const {
    const Supernodes::Node& node = (*nodes_)[s];
    double work = 0.5 * node.height * node.width * node.width;
    for (const auto [source, offset, count] : nodes_->updates(s))
      work += 1.0 * count * ((*nodes_)[source].height - offset) * ((*nodes_)[source].width + 4);
    return static_cast<Index>(std::min<double>(work / (2 * least_task_work), 64));
  }

  // Each chunk packs the right factor of each update again, so a panel is cut into more than four
  // only where the chunks stay long.
  static Chunks row_chunks(Index rows, Index tasks) {
    return {rows, std::clamp<Index>(rows / 4, 24, 384), 24, tasks};
  }

  void assemble(int s, Span cols, const std::vector<int>& positions) const {
    const Tile<T> panel = L_->entries(s);
    const Vector<double>& scales = *scales_;
    set_zero(panel.middle_cols(cols.begin, cols.end - cols.begin));
    for (Index j = cols.begin; j < cols.end; ++j) {
      const Index place = (*nodes_)[s].first + j;
      const int col = nodes_->order[place];
      T* const column = &panel(0, j);
      for (Index p = G_->outerIndexPtr()[col]; p < G_->outerIndexPtr()[col + 1]; ++p) {
        const int i = G_->innerIndexPtr()[p];
        const int row = nodes_->places[i];
        const T value = scales[i] * G_->valuePtr()[p] * scales[col];
        if (row > place && value != T(0)) column[positions[row]] = value;
      }
      column[j] = scales[col] > 0 ? 1 : 0;
    }
  }

  void take_updates(int s, Span span, const std::vector<int>& positions, Scratch& scratch) const {
    const Tile<T> panel = L_->entries(s);
    const int* const own_rows = nodes_->rows(s);
    int* const cols = scratch.indices.array(panel.cols + panel.rows);
    int* const rows = cols + panel.cols;
    for (const auto [source, offset, count] : nodes_->updates(s)) {
      const Tile<T> from = L_->entries(source);
      const int* const top = nodes_->rows(source) + offset;
      const int* first = top;
      const int* last = top + (from.rows - offset);
      if (span.begin > 0) first = std::lower_bound(first, last, own_rows[span.begin]);
      if (span.end < panel.rows) last = std::lower_bound(first, last, own_rows[span.end]);
      if (first == last) continue;
      const Index skew = first - top;
      const Index height = last - first;
      const Index width = std::min<Index>(count, last - top);
      for (Index j = 0; j < width; ++j) cols[j] = top[j] - own_rows[0];
      for (Index i = 0; i < height; ++i) rows[i] = positions[first[i]];
      subtract<T>({panel, rows, cols, from.middle_rows(offset + skew, height),
                   from.middle_rows(offset, width), skew},
                  scratch.product);
    }
  }

  // Turns those rows of those columns into L, halving the columns recursively. If the rows do not
  // start at the top of the panel, its diagonal block must be done.
  void eliminate(int s, Span cols, Span rows, Scratch& scratch) const {
    constexpr Index narrowest = 8;
    const Tile<T> panel = L_->entries(s);
    const Index width = cols.end - cols.begin;
    if (width <= narrowest) {
      if (rows.begin == 0) factor_diagonal(s, cols);
      const Index first = std::max<Index>(rows.begin, cols.end);
      const Tile<T> corner = panel.block(cols.begin, cols.begin, width, width);
      if (first < rows.end) {
        substitute_forward<T>(corner.adjoint().transposed(),
                              panel.block(first, cols.begin, rows.end - first, width).transposed());
      }
      return;
    }
    const Index half = round_up(width / 2, narrowest);
    const Index middle = cols.begin + half;
    eliminate(s, {cols.begin, middle}, rows, scratch);
    const Index first = std::max<Index>(rows.begin, middle);
    const Index count = std::max<Index>(rows.end - first, width);
    int* const identity = scratch.indices.array(count);
    std::iota(identity, identity + count, 0);
    const Tile<T> done = panel.middle_cols(cols.begin, half);
    subtract<T>({panel.block(first, middle, rows.end - first, width - half), identity, identity,
                 done.middle_rows(first, rows.end - first), done.middle_rows(middle, width - half),
                 first - middle},
                scratch.product);
    eliminate(s, {middle, cols.end}, rows, scratch);
  }

  void factor_diagonal(int s, Span cols) const {
    const Tile<T> L = L_->entries(s);
    for (Index j = cols.begin; j < cols.end; ++j) {
      for (Index k = cols.begin; k < j; ++k) {
        const T factor = conjugate(L(j, k));
        for (Index i = j; i < cols.end; ++i) L(i, j) -= L(i, k) * factor;
      }
      const double reciprocal = test_.judge(s, j, std::real(L(j, j))).reciprocal_root;
      L(j, j) = reciprocal;
      for (Index i = j + 1; i < cols.end; ++i) L(i, j) *= reciprocal;
    }
  }

  const SupernodalFactor<T>* L_;
  const Supernodes* nodes_;
  const NormalMatrix<T>* G_;
  const Vector<double>* scales_;
  PivotTest<T> test_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
