// The least-squares effects of several sets of Groups on each column of [X y], and what they leave.
// Regressing that of y on that of X gives the coefficients (Frisch, Waugh and Lovell).
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <sketchls/factor/sparse/sparse_sequence.hpp>
#include <sketchls/model/effects/indicator_rank.hpp>
#include <sketchls/operator/absorbed.hpp>
#include <sketchls/operator/within.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <string_view>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Finds the effects, in double precision. The set with the most levels is eliminated exactly, and
/// the others are solved for by iteration. It keeps references to its arguments.
template <Number T>
class EffectSolver {
  using Accumulator = Double<T>;

 public:
  /// `forcing` is as in Problem.
  EffectSolver(const Indicators& indicators, const RowWeights<T>& weights, double forcing)
      : indicators_(&indicators),
        forcing_(forcing),
        sorted_(set(0), indicators.used, indicators.sizes[indicators.by_size[0]]),
        places_(indicators.used.size(), -1) {
    const Index further = std::ssize(indicators.sets) - 1;
    design_.offsets.assign(1, 0);
    for (Index k = 1; k <= further; ++k)
      design_.offsets.push_back(design_.offsets.back() + static_cast<int>(set(k).levels()));
    design_.starts = sorted_.starts;
    design_.cols.resize(design_.rows() * further);
    design_.roots.resize(weights.all_ones ? 0 : design_.rows());
    design_.inverse_weights.resize(design_.runs());
    for_each_run([&](Index g, Index begin, Index end) {
      if (!weights.all_ones) {
        const auto root_of = [&](int row) { return std::real(weights.roots[row]); };
        int* const rows = sorted_.rows.data();
        std::swap(rows[begin], *std::ranges::max_element(rows + begin, rows + end, {}, root_of));
      }
      double total = 0;
      for (Index p = begin; p < end; ++p) {
        places_[sorted_.rows[p]] = static_cast<int>(p);
        if (!weights.all_ones) design_.roots[p] = std::real(weights.roots[sorted_.rows[p]]);
        total += weights.all_ones ? 1 : abs_squared(design_.roots[p]);
      }
      design_.inverse_weights[g] = 1 / total;
      for (Index k = 0; k < further; ++k) list_columns(k, begin, end);
    });
  }

  /// Sets the tables, unless the status is a failure. X and y must be finite.
  Status solve(std::string_view caller, const Blocks<T>& X, const Blocks<T>& y, Options options,
               EffectTables<T>& tables) {
    options.ridge = options.epsilon = options.rank_tolerance = 0;
    options.scale_columns = true;
    options.method = Method::iterative;
    const Index columns = X.cols() + 1;
    for (const Groups& groups : indicators_->sets)
      tables.push_back(zeros<Matrix<Accumulator>>(columns, groups.levels()));
    const WithinOperator<Accumulator> A(design_);
    Strategy<Accumulator> strategy{.preconditioners = sparse_preconditioners<Accumulator>,
                                   .tall_only = true};
    // The columns of a panel share each pass. Wider ones gain little, and take more memory.
    constexpr Index widest = 8;
    const Index width = even_step(columns, widest, lanes_of_a_panel);
    Buffer<Accumulator> memory;
    for (Index first = 0; first < columns; first += width) {
      const Index count = std::min<Index>(width, columns - first);
      const Tile<Accumulator> panel{memory.array(design_.rows() * count), design_.rows(), count,
                                    count, 1};
      const Index of_X = std::min<Index>(count, X.cols() - first);
      sort_into(panel.middle_cols(0, of_X), X, first);
      sort_into(panel.middle_cols(of_X, count - of_X), y, 0);
      take_means(panel, table(tables, 0, first, count));
      if (design_.sets() == 0) continue;

      Monitor monitor(options);
      const DenseBlocks<Accumulator> B(panel);
      Problem<Accumulator> problem(caller, A, B, options, monitor);
      problem.forcing = forcing_;
      problem.request.least_norm = LeastNorm::unwanted;
      problem.request.rule.scaling = Scaling::columns;  // the caller has looked at the weights
      const auto [fit, factorization] = detail::solve(problem, strategy);
      if (!fit.ok()) return fit.status;
      strategy.kept = factorization;
      for (Index k = 0; k < design_.sets(); ++k) {
        copy_tile(table(tables, k + 1, first, count),
                  tile_of(fit.x).middle_rows(design_.offsets[k], set(k + 1).levels()));
      }
      subtract_further_effects(tables, first, count);
    }
    return Status::success;
  }

 private:
  static constexpr Index lanes_of_a_panel = 4;

  // Counted from the set with the most levels.
  [[nodiscard]] const Groups& set(Index k) const {
    return indicators_->sets[indicators_->by_size[k]];
  }

  // A row for each level of that set.
  Tile<Accumulator> table(EffectTables<T>& tables, Index k, Index first, Index count) const {
    return tile_of(tables[indicators_->by_size[k]]).middle_rows(first, count).transposed();
  }

  // Calls visit(run, begin, end) on all threads, for the runs that have rows.
  template <std::invocable<Index, Index, Index> Visit>
  void for_each_run(const Visit& visit) const {
    const Chunks chunks = design_.run_chunks();
    parallel_for(chunks.count(), [&](Index c) {
      for (Index g = chunks.begin(c); g < chunks.end(c); ++g) {
        if (design_.starts[g] < design_.starts[g + 1])
          visit(g, design_.starts[g], design_.starts[g + 1]);
      }
    });
  }

  void list_columns(Index k, Index begin, Index end) {
    const int* codes = set(k + 1).codes().data();
    const Index stride = design_.sets();
    int* cols = design_.cols.data() + k;
    bool changes = false;
    for (Index p = begin; p < end; ++p) {
      cols[p * stride] = design_.offsets[k] + codes[sorted_.rows[p]];
      changes = changes || cols[p * stride] != cols[begin * stride];
    }
    for (Index p = begin; p < end && !changes; ++p) cols[p * stride] = design_.zero_column();
  }

  // Fills the panel with the columns of M from `first` on, with the rows in the order of the runs.
  void sort_into(Tile<Accumulator> panel, const Blocks<T>& M, Index first) const {
    constexpr Index height = 2048;
    const Chunks chunks(panel.cols == 0 ? 0 : M.rows(), least_task_entries);
    parallel_for<Buffer<T>>(chunks.count(), [&](Buffer<T>& scratch, Index c) {
      for (Index row = chunks.begin(c); row < chunks.end(c); row += height) {
        const Tile<const T> from = M.block(
            {row, first, std::min<Index>(height, chunks.end(c) - row), panel.cols}, scratch);
        for (Index i = 0; i < from.rows; ++i) {
          const int p = places_[row + i];
          for (Index j = 0; j < from.cols && p >= 0; ++j) panel(p, j) = from(i, j);
        }
      }
    });
  }

  // Moves each run's mean to `means`, and weights what is left. The mean is taken of the
  // differences from the first and heaviest row, so a column that is constant within the run leaves
  // exact zeros.
  void take_means(Tile<Accumulator> panel, Tile<Accumulator> means) const {
    const WithinRows A = design_.view();
    for_each_run([&](Index g, Index begin, Index end) {
      for (Index j = 0; j < panel.cols; ++j) {
        const Accumulator origin = panel(begin, j);
        Accumulator mean = 0;
        for (Index p = begin; p < end; ++p) mean += abs_squared(A.root(p)) * (panel(p, j) - origin);
        mean *= A.inverse_weights[g];
        for (Index p = begin; p < end; ++p) panel(p, j) = A.root(p) * (panel(p, j) - origin - mean);
        means(g, j) = origin + mean;
      }
    });
  }

  // The first set's effects are the means of what the other sets leave.
  void subtract_further_effects(EffectTables<T>& tables, Index first, Index count) const {
    const WithinRows A = design_.view();
    const Tile<Accumulator> means = table(tables, 0, first, count);
    for (Index k = 1; k <= design_.sets(); ++k) {
      const Tile<Accumulator> effects = table(tables, k, first, count);
      const int* codes = set(k).codes().data();
      for_each_run([&](Index g, Index begin, Index end) {
        for (Index j = 0; j < count; ++j) {
          Accumulator sum = 0;
          for (Index p = begin; p < end; ++p)
            sum += abs_squared(A.root(p)) * effects(codes[sorted_.rows[p]], j);
          means(g, j) -= sum * A.inverse_weights[g];
        }
      });
    }
  }

  const Indicators* indicators_;
  double forcing_;
  RowsByLevel sorted_;
  /// Where each row is among the sorted ones, or −1.
  std::vector<int> places_;
  WithinDesign design_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
