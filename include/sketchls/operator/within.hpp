// Sets of indicators, of which the first has been eliminated exactly. Its levels are runs of rows,
// and eliminating it subtracts each run's mean. The normal matrix is then the Schur complement,
// which is far smaller and better conditioned than that of all the sets.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <sketchls/kernel/sparse/within.hpp>
#include <sketchls/linalg/sparse/other_order.hpp>
#include <sketchls/linalg/sparse/pass.hpp>
#include <sketchls/operator/dense.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The arrays behind WithinRows. The last column is zero. It stands in for the level of a set that
/// does not change within a run, which the mean would remove only up to rounding.
struct WithinDesign {
  /// Set k has the columns from offsets[k] to offsets[k + 1] − 1.
  std::vector<int> offsets;
  std::vector<int> cols;
  std::vector<int> starts;
  std::vector<double> roots;
  std::vector<double> inverse_weights;

  [[nodiscard]] Index rows() const { return starts.back(); }
  [[nodiscard]] Index runs() const { return std::ssize(starts) - 1; }
  [[nodiscard]] Index sets() const { return std::ssize(offsets) - 1; }
  [[nodiscard]] int zero_column() const { return offsets.back(); }

  [[nodiscard]] WithinRows view() const {
    return {sets(), cols.data(), starts.data(), roots.empty() ? nullptr : roots.data(),
            inverse_weights.data()};
  }

  /// The first run that starts at `row` or later.
  [[nodiscard]] Index run_from(Index row) const {
    return std::ranges::lower_bound(starts, row) - starts.begin();
  }

  /// Chunks of runs that repay a thread, and a work space for each column.
  [[nodiscard]] Chunks run_chunks() const {
    const Index least = std::max<Index>(least_task_entries, 4 * Index{zero_column()});
    return {runs(), proportion(least, runs(), std::max<Index>(rows(), 1)) + 1, 1, 16};
  }
};

/// The weight that each column has within one run.
class RunTotals {
 public:
  /// Each column in the run, in the order of their first rows.
  std::vector<std::pair<int, double>> totals;

  void take(const WithinDesign& design, Index run) {
    const WithinRows A = design.view();
    places_.resize(design.zero_column() + 1, -1);
    totals.clear();
    for (Index i = A.starts[run]; i < A.starts[run + 1]; ++i) {
      for (Index k = 0; k < A.per_row; ++k) {
        const int col = A.cols[i * A.per_row + k];
        if (col == design.zero_column()) continue;
        if (places_[col] < 0) {
          places_[col] = static_cast<int>(totals.size());
          totals.emplace_back(col, 0);
        }
        totals[places_[col]].second += abs_squared(A.root(i));
      }
    }
    for (const auto& entry : totals) places_[entry.first] = -1;
  }

 private:
  std::vector<int> places_;
};

/// The rows that make up much of some column, each with the first row of its run. Nothing if they
/// are none, or so many that a factor of them would cost more than it saves.
inline std::optional<WithinDesign> dominant_rows_of(const WithinDesign& design,
                                                    const Vector<double>& inverse_norms) {
  // Of a squared norm. On three-way panels with Poisson weights this cuts the steps to a third, and
  // a smaller share fills the factor.
  constexpr double least_share = 0.25;
  constexpr Index rows_per_dominant_row = 16;
  const WithinRows A = design.view();
  WithinDesign part{
      .offsets = design.offsets, .cols = {}, .starts = {0}, .roots = {}, .inverse_weights = {}};
  const auto take = [&](Index i) {
    part.cols.insert(part.cols.end(), A.cols + i * A.per_row, A.cols + (i + 1) * A.per_row);
    part.roots.push_back(A.root(i));
    return abs_squared(A.root(i));
  };
  for (Index g = 0; g < design.runs(); ++g) {
    const Index first = A.starts[g];
    double total = 0;
    for (Index i = first + 1; i < A.starts[g + 1]; ++i) {
      double largest = 0;
      for (Index k = 0; k < A.per_row; ++k) {
        const int col = A.cols[i * A.per_row + k];
        const int first_col = A.cols[first * A.per_row + k];
        if (col != first_col)
          largest = std::max<double>({largest, inverse_norms[col], inverse_norms[first_col]});
      }
      const double weight = abs_squared(A.root(i));
      if (weight * (1 - weight * A.inverse_weights[g]) * largest * largest < least_share) continue;
      if (total == 0) total = take(first);
      total += take(i);
    }
    if (total == 0) continue;
    part.starts.push_back(static_cast<int>(part.roots.size()));
    part.inverse_weights.push_back(1 / total);
    if (part.rows() - part.runs() > design.rows() / rows_per_dominant_row) return std::nullopt;
  }
  return part.runs() > 0 ? std::optional(std::move(part)) : std::nullopt;
}

/// The entries themselves. The design must outlive it.
template <Number T>
class WithinBlocks final : public Blocks<T> {
 public:
  explicit WithinBlocks(const WithinDesign& design)
      : Blocks<T>(design.rows(), design.zero_column() + 1, true), design_(&design) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    const WithinRows A = design_->view();
    const Tile<T> dense = scratch.tile(window.rows, window.cols);
    set_zero(dense);
    RunTotals run;
    for (Index i = window.row; i < window.row + window.rows; ++i) {
      const Index g = design_->run_from(i + 1) - 1;
      if (i == window.row || i == A.starts[g]) run.take(*design_, g);
      const auto add = [&](Index col, double value) {
        if (col >= window.col && col < window.col + window.cols && col != design_->zero_column())
          dense(i - window.row, col - window.col) += A.root(i) * value;
      };
      for (Index k = 0; k < A.per_row; ++k) add(A.cols[i * A.per_row + k], 1);
      for (const auto& [col, weight] : run.totals) add(col, -weight * A.inverse_weights[g]);
    }
    return dense;
  }

 private:
  const WithinDesign* design_;
};

/// A = √W·(I − P)·D, in double precision. Right-hand sides must have no mean in any run. The design
/// must outlive it.
template <Number T>
  requires std::same_as<T, Double<T>>
class WithinOperator final : public BlockOperator<T> {
 public:
  explicit WithinOperator(const WithinDesign& design)
      : BlockOperator<T>(std::make_shared<WithinBlocks<T>>(design)), design_(&design) {}

  explicit WithinOperator(std::shared_ptr<const WithinDesign> design) : WithinOperator(*design) {
    owned_ = std::move(design);
  }

  [[nodiscard]] Shape shape() const override {
    const auto entries = static_cast<double>(design_->cols.size());
    return {design_->rows(), design_->zero_column() + 1, entries, Storage::sparse};
  }

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             std::optional<Tile<T>> residual) const override {
    const WithinDesign& A = *design_;
    Pass<T> result = pass_by_rows(
        std::ssize(A.cols), B, X, residual,
        [&](Index row) { return Index{A.starts[A.run_from(row)]}; },
        [&](Index row, Tile<T> R, T* XG) { within_pass_rows(A.view(), A.run_from(row), R, XG); });
    set_zero(tile_of(result.gradient).middle_rows(A.zero_column(), 1));
    return result;
  }

  [[nodiscard]] Vector<double> column_norms() const override {
    struct Part {
      RunTotals run;
      Vector<double> squares;
    };
    Vector<double> squares = Vector<double>::Zero(shape().cols);
    const Chunks chunks = design_->run_chunks();
    const auto add_runs = [&](Part& part, Index c) {
      part.squares.setZero(squares.size());
      for (Index g = chunks.begin(c); g < chunks.end(c); ++g) {
        part.run.take(*design_, g);
        for (const auto& [col, weight] : part.run.totals) {
          const double rest = 1 - weight * design_->inverse_weights[g];
          part.squares[col] += weight * std::max<double>(rest, machine_epsilon<double>);
        }
      }
    };
    parallel_reduce<Part>(chunks.count(), add_runs,
                          [&](const Part& part, Index) { squares += part.squares; });
    return squares.cwiseSqrt();
  }

  /// Only uneven weights make such rows worth looking for.
  [[nodiscard]] std::unique_ptr<const Operator<T>> dominant_rows(
      const Vector<double>& inverse_norms) const override {
    if (design_->roots.empty()) return nullptr;
    auto part = dominant_rows_of(*design_, inverse_norms);
    if (!part) return nullptr;
    return std::make_unique<WithinOperator>(std::make_shared<const WithinDesign>(std::move(*part)));
  }

  /// A run joins all the columns that it touches. A sample of the runs tells how many those are.
  [[nodiscard]] double normal_matrix_work() const override {
    constexpr Index sampled_runs = 256;
    const Index stride = design_->runs() / sampled_runs + 1;
    double work = shape().entries * static_cast<double>(design_->sets());
    RunTotals run;
    for (Index g = 0; g < design_->runs(); g += stride) {
      run.take(*design_, g);
      work += static_cast<double>(stride) * abs_squared(static_cast<double>(run.totals.size()));
    }
    return work;
  }

  /// DᵀWD − CᵀC, where row g of C holds the columns' weights in run g over the root of its own.
  [[nodiscard]] std::optional<NormalMatrix<T>> normal_matrix(
      const NormalRequest& request) const override {
    const WithinRows A = design_->view();
    const Index n = design_->rows();
    const Index room = std::ssize(design_->cols);
    if (2 * room > request.most_entries) return std::nullopt;
    // √W·D above C. Each row of C has the room of its run.
    Buffer<int> starts, counts, cols;
    Buffer<T> values;
    const Index rows = n + design_->runs();
    const SparseBlocks<T, int> stacked(rows, shape().cols, true, starts.array(rows),
                                       counts.array(rows), cols.array(2 * room),
                                       values.array(2 * room));
    const auto start_row = [&](Index row, Index place) {
      starts.data()[row] = static_cast<int>(place);
      counts.data()[row] = 0;
    };
    const auto append = [&](Index row, int col, double value) {
      if (col == design_->zero_column()) return;
      const Index place = starts.data()[row] + counts.data()[row]++;
      cols.data()[place] = col;
      values.data()[place] = value;
    };
    const Chunks chunks = design_->run_chunks();
    parallel_for<RunTotals>(chunks.count(), [&](RunTotals& run, Index c) {
      for (Index g = chunks.begin(c); g < chunks.end(c); ++g) {
        for (Index i = A.starts[g]; i < A.starts[g + 1]; ++i) {
          start_row(i, i * A.per_row);
          for (Index k = 0; k < A.per_row; ++k) append(i, A.cols[i * A.per_row + k], A.root(i));
        }
        start_row(n + g, room + A.starts[g] * A.per_row);
        run.take(*design_, g);
        std::ranges::sort(run.totals, {}, &std::pair<int, double>::first);
        const double inverse_root = std::sqrt(A.inverse_weights[g]);
        for (const auto& [col, weight] : run.totals) append(n + g, col, weight * inverse_root);
      }
    });
    auto G = detail::normal_matrix(stacked, in_other_order(stacked).view,
                                   {request.scale, request.most_entries, n});
    if (G) balance(*G);
    return G;
  }

 private:
  // The indicators of a set add up to a constant, so within its block each column of G adds up to
  // zero. With that restored, G is seen to be a graph. A larger sum comes from a dense row of C
  // that was left out.
  void balance(NormalMatrix<T>& G) const {
    constexpr double most_rounding = 1e-8;
    const std::vector<int>& offsets = design_->offsets;
    for (int k = 0, j = 0; j < design_->zero_column(); ++j) {
      while (j >= offsets[k + 1]) ++k;
      T* diagonal = nullptr;
      T others = 0;
      for (Index p = G.outerIndexPtr()[j]; p < G.outerIndexPtr()[j + 1]; ++p) {
        const int i = G.innerIndexPtr()[p];
        if (i == j) diagonal = G.valuePtr() + p;
        if (i != j && i >= offsets[k] && i < offsets[k + 1]) others += G.valuePtr()[p];
      }
      if (diagonal != nullptr && std::real(*diagonal + others) <= most_rounding * std::abs(others))
        *diagonal = -others;
    }
  }

  const WithinDesign* design_;
  std::shared_ptr<const WithinDesign> owned_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
