// The preconditioners for a sparse matrix, and the order in which they are tried. Each choice is
// made by counting work, and never by a clock.
//
//   1. The diagonal, with the dominant rows if there are any.
//   2. One factor of AᴴA, the first of first_factor() that applies.
//   3. The complete Cholesky factor, once that is cheaper than going on.
#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <optional>
#include <sketchls/core/compiled.hpp>
#include <sketchls/factor/sparse/approximate_cholesky.hpp>
#include <sketchls/factor/sparse/dominant_rows.hpp>
#include <sketchls/factor/sparse/incomplete_cholesky.hpp>
#include <sketchls/factor/sparse/sequence.hpp>
#include <sketchls/factor/sparse/sparse_cholesky.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class SparseSequence final : public PreconditionerSequence<T> {
 public:
  explicit SparseSequence(const PreconditionerRequest<T>& request)
      : PreconditionerSequence<T>(std::make_shared<Diagonal<T>>(request.inverse_norms)),
        A_(request.A),
        options_(request.options),
        least_singular_value_(request.least_singular_value),
        shape_(A_->shape()) {
    for (const double inverse : request.inverse_norms) {
      if (inverse > 0) scale_ = std::min<double>(scale_, inverse);
    }
    // Forming AᴴA takes time in proportion to the length of a row, and then come about 50 steps.
    constexpr double steps_after = 48;
    constexpr double steps_per_entry = 16;
    cost_of_next_ = steps_after + steps_per_entry * A_->normal_matrix_work() / (shape_.entries + 1);
    adopt(unscaled(
        factor_dominant_rows(*A_, request.inverse_norms, normal_request(), least_singular_value_)));
  }

  [[nodiscard]] double cost_of_next() const override { return cost_of_next_; }

  bool advance(double steps, Watch* watch) override {
    cost_of_next_ = unlimited;
    const bool is_first = !std::exchange(has_advanced_, true);
    std::optional<NormalMatrix<T>> G = A_->normal_matrix(normal_request());
    if (!G || !all_finite(G->valuePtr(), G->nonZeros())) return false;
    if (!is_first) return complete_costs_less(*G, steps) && adopt(complete_factor(*G, watch));
    // The complete factor follows the first, unless complete_costs_less learns otherwise.
    cost_of_next_ = 2 * inexact_steps;
    return adopt(first_factor(G, watch));
  }

 private:
  /// Null if it could not be made.
  using Made = std::shared_ptr<const Preconditioner<T>>;

  /// About the steps that an approximate or incomplete factor needs where it works well.
  static constexpr double inexact_steps = 128;
  /// The multiply-adds of a dense front that take as long as one entry of a step.
  static constexpr double work_per_entry = 16;

  // G is (scale_·A)ᴴ(scale_·A), without up to 64 dense rows of A, and its row indices are not
  // sorted. The result must be close to (G + ridge()·I)/scale_², which unscaled() sees to.
  Made first_factor(std::optional<NormalMatrix<T>>& G, Watch* watch) {
    std::optional<Graph<T>> graph = graph_of<T>(*G, shape_.cols);
    const bool is_all_graph = graph.has_value();
    // A few dense columns may stand beside a graph.
    if (!graph) graph = graph_of<T>(*G, most_sparse_degree(shape_.cols));
    if (graph) this->proposed = std::move(graph->null_space);
    if (is_all_graph) return graph_factor(G, *graph, watch);

    // Making the incomplete factor has its own cost, which is large where AᴴA is nearly dense.
    const double making =
        graph ? 0 : work_per_entry * IncompleteCholesky<T>::updates(*G) / work_of_step(*G);
    if (complete_costs_less(*G, inexact_steps + making)) return complete_factor(*G, watch);
    if (graph) return graph_factor(G, *graph, watch);
    return unscaled(IncompleteCholesky<T>(*G, ridge()).factor(watch));
  }

  // G and the graph are given up as soon as they have served, to save memory.
  Made graph_factor(std::optional<NormalMatrix<T>>& G, Graph<T>& graph, Watch* watch) {
    G.reset();
    ApproximateCholesky<T> elimination(std::exchange(graph, {}), ridge(), options_->seed);
    return unscaled(elimination.factor(least_singular_value_, watch));
  }

  // Whether the complete factor fits the memory and costs less than that many steps. The count
  // stops at that cost, so if the factor may still fit, it is asked for again at twice the cost.
  bool complete_costs_less(const NormalMatrix<T>& G, double steps) {
    if (!ordering_) ordering_ = std::make_unique<Ordering<T>>(G);
    const double step = work_of_step(G);
    cost_of_next_ = unlimited;
    if (ordering_->count_within(G, room() / 2, steps < unlimited / step ? steps * step : unlimited))
      return true;
    if (ordering_->fill <= room() / 2) cost_of_next_ = 2 * steps;
    return false;
  }

  Made complete_factor(const NormalMatrix<T>& G, Watch* watch) const {
    return unscaled(SparseCholesky<T>(G, *ordering_, ridge(), least_singular_value_).factor(watch));
  }

  // A step reads A, and a factor with about twice the entries of AᴴA's triangle, forth and back.
  [[nodiscard]] double work_of_step(const NormalMatrix<T>& G) const {
    return work_per_entry * (shape_.entries + 2 * static_cast<double>(G.nonZeros()));
  }

  // The entries of a factor that fit the memory.
  [[nodiscard]] double room() const {
    return static_cast<double>(options_->max_memory) / SparseFactor<T>::entry_bytes;
  }

  [[nodiscard]] NormalRequest normal_request() const {
    constexpr double copies = 4;  // of AᴴA, while it is ordered
    constexpr double most_counted = (std::numeric_limits<int>::max)() / copies;
    return {scale_, static_cast<Index>(std::min<double>(room() / copies, most_counted))};
  }

  [[nodiscard]] double ridge() const { return abs_squared(scale_ * std::sqrt(options_->ridge)); }

  // A factor of G, in the scale of A.
  [[nodiscard]] Made unscaled(std::optional<SparseFactor<T>> factor) const {
    if (!factor) return nullptr;
    factor->scales *= scale_;
    return std::make_shared<SparseFactor<T>>(std::move(*factor));
  }

  bool adopt(Made made) {
    if (!made) return false;
    this->current = std::move(made);
    return true;
  }

  const Operator<T>* A_;
  const Options* options_;
  double least_singular_value_;
  Shape shape_;
  /// The inverse of the longest column's norm, which keeps the entries of G within range.
  double scale_ = unlimited;
  double cost_of_next_;
  bool has_advanced_ = false;
  std::unique_ptr<Ordering<T>> ordering_;
};

/// The source for a sparse matrix. Only a program that names it compiles the sparse factors.
template <Number T>
std::unique_ptr<PreconditionerSequence<T>> sparse_preconditioners(
    const PreconditionerRequest<T>& request) {
  if (request.A->shape().storage != Storage::sparse) return diagonal_only(request);
  return std::make_unique<SparseSequence<T>>(request);
}
SKETCHLS_DETAIL_ENTRY_POINT(sparse_preconditioners);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
