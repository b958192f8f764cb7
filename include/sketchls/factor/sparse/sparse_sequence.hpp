// Preconditioners from the cheapest up. No one of them suits every problem, so the solver climbs
// when the iteration is slow. It judges by the work counted, and never by a clock.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <sketchls/factor/sparse/approximate_cholesky.hpp>
#include <sketchls/factor/sparse/diagonal.hpp>
#include <sketchls/factor/sparse/dominant_rows.hpp>
#include <sketchls/factor/sparse/incomplete_cholesky.hpp>
#include <sketchls/factor/sparse/sparse_cholesky.hpp>
#include <sketchls/operator/operator.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A number of steps that is never reached.
inline constexpr double unlimited = (std::numeric_limits<double>::max)();

/// What a ladder is for. The operator and the options must outlive it.
template <Number T>
struct LadderRequest {
  const Operator<T>* A;
  const Options* options;
  /// Of the columns of [A; √λ·I], or 0 for a column that is left out.
  Vector<double> inverse_norms;
  /// With unit columns, a direction below this counts as null.
  double least_singular_value;
};

/// A ladder of one rung.
template <Number T>
class Ladder {
 public:
  explicit Ladder(std::shared_ptr<const Preconditioner<T>> first) : M(std::move(first)) {}
  Ladder(const Ladder&) = delete;
  Ladder& operator=(const Ladder&) = delete;
  virtual ~Ladder() = default;

  std::shared_ptr<const Preconditioner<T>> M;
  /// Null vectors that the last climb came across. They have not been tried on A.
  NullSpace<T> proposed;

  /// About what the next rung costs, in steps on this one.
  [[nodiscard]] virtual double patience() const { return unlimited; }

  /// Takes a better M if one is cheaper than that many more steps, and returns whether it did.
  /// If it does not, patience() is at least that many afterwards.
  virtual bool climb(double /*steps*/, Watch* /*watch*/) { return false; }
};

/// It may give a ladder that an earlier solve with the same A has climbed.
template <Number T>
using LadderMaker = std::function<std::shared_ptr<Ladder<T>>(const LadderRequest<T>&)>;

template <Number T>
std::unique_ptr<Ladder<T>> diagonal_ladder(const LadderRequest<T>& request) {
  return std::make_unique<Ladder<T>>(std::make_shared<Diagonal<T>>(request.inverse_norms));
}

/// The diagonal; then approximate Cholesky for a graph, complete Cholesky where there is little
/// fill, approximate Cholesky for a graph beside a few dense columns, or else incomplete Cholesky;
/// and at last complete Cholesky if it fits.
template <Number T>
class SparseLadder final : public Ladder<T> {
 public:
  explicit SparseLadder(const LadderRequest<T>& request)
      : Ladder<T>(std::make_shared<Diagonal<T>>(request.inverse_norms)),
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
    patience_ = steps_after + steps_per_entry * A_->normal_matrix_work() / (shape_.entries + 1);
    take(factor_dominant_rows(*A_, request.inverse_norms, normal_request(), least_singular_value_));
  }

  [[nodiscard]] double patience() const override { return patience_; }

  bool climb(double steps, Watch* watch) override {
    patience_ = unlimited;
    const bool first = !std::exchange(has_climbed_, true);
    auto G = A_->normal_matrix(normal_request());
    if (!G || !all_finite(G->valuePtr(), G->nonZeros())) return false;
    std::optional<Graph<T>> graph = first ? graph_of<T>(*G, shape_.cols) : std::nullopt;
    const bool is_graph = graph.has_value();
    if (first && !is_graph) graph = graph_of<T>(*G, most_sparse_degree(shape_.cols));
    if (graph) this->proposed = std::move(graph->null_space);
    if (is_graph) return take_graph(G, *graph, watch);

    if (!ordering_) ordering_.emplace(*G);
    // A step reads A, and a factor with about twice the entries of AᴴA's triangle, forth and back.
    const double step = work_per_entry * (shape_.entries + 2 * static_cast<double>(G->nonZeros()));
    // Making the incomplete factor has its own cost, which is large where AᴴA is nearly dense.
    const double making = graph ? 0 : work_per_entry * IncompleteCholesky<T>::updates(*G) / step;
    const double worth = first ? inexact_steps + making : steps;
    if (ordering_->count_within(*G, room() / 2,
                                worth < unlimited / step ? worth * step : unlimited)) {
      return take(SparseCholesky<T>(*G, *ordering_, ridge(), least_singular_value_).factor(watch));
    }
    if (graph) return take_graph(G, *graph, watch);
    if (ordering_->fill <= room() / 2) patience_ = 2 * worth;
    return first && take(IncompleteCholesky<T>(*G, ridge()).factor(watch));
  }

 private:
  /// About what an approximate or incomplete factor needs where it works well.
  static constexpr double inexact_steps = 128;
  /// The multiply-adds of a dense front that take as long as one entry of a step.
  static constexpr double work_per_entry = 16;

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

  // Each is given up as soon as it has served, to save memory.
  bool take_graph(std::optional<NormalMatrix<T>>& G, Graph<T>& graph, Watch* watch) {
    G.reset();
    ApproximateCholesky<T> elimination(std::exchange(graph, {}), ridge(), options_->seed);
    patience_ = 2 * inexact_steps;
    return take(elimination.factor(least_singular_value_, watch));
  }

  bool take(std::optional<SparseFactor<T>> factor) {
    if (!factor) return false;
    factor->scales *= scale_;
    this->M = std::make_shared<SparseFactor<T>>(std::move(*factor));
    return true;
  }

  const Operator<T>* A_;
  const Options* options_;
  double least_singular_value_;
  Shape shape_;
  /// The inverse of the longest column's norm.
  double scale_ = unlimited;
  double patience_;
  bool has_climbed_ = false;
  std::optional<Ordering<T>> ordering_;
};

template <Number T>
std::unique_ptr<Ladder<T>> sparse_ladder(const LadderRequest<T>& request) {
  if (request.A->shape().storage != Storage::sparse) return diagonal_ladder(request);
  return std::make_unique<SparseLadder<T>>(request);
}

/// Only a program that solves a sparse problem compiles the sparse factorisations.
template <class M>
  requires Number<typename M::Scalar>
LadderMaker<typename M::Scalar> ladder_for() {
  if constexpr (SparseLike<M>) {
    return sparse_ladder<typename M::Scalar>;
  } else {
    return diagonal_ladder<typename M::Scalar>;
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
