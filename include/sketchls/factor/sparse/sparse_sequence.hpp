// The preconditioners for a sparse matrix, and the order in which they are tried. Each choice is
// made by counting work, and never by a clock.
//
//   1. The diagonal, with the dominant rows if there are any.
//   2. One factor of AᴴA, the first of first_factor() that applies.
//   3. The complete Cholesky factor, once that is cheaper than going on or the rank calls for it.
//   4. The complete factor by QR, where AᴴA has lost too many digits.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <sketchls/core/compiled.hpp>
#include <sketchls/core/memory.hpp>
#include <sketchls/factor/sparse/approximate_cholesky.hpp>
#include <sketchls/factor/sparse/complete/factorizer.hpp>
#include <sketchls/factor/sparse/dominant_rows.hpp>
#include <sketchls/factor/sparse/incomplete_cholesky.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The multiply-adds of a dense panel that take as long as reading one sparse entry.
inline constexpr double work_per_sparse_entry = 32;

template <Number T>
class SparseSequence final : public PreconditionerSequence<T> {
 public:
  explicit SparseSequence(const PreconditionerRequest<T>& request)
      : PreconditionerSequence<T>(first_of(request)),
        problem_(request.problem),
        columns_(request.columns),
        request_(normal_request(problem_->A, ridged_norms(columns_->norms, problem_->options.ridge),
                                problem_->options)),
        solves_(static_cast<double>(request.solves)),
        needs_complete_(request.needs_complete) {
    const Shape& shape = problem_->shape;
    // A step reads A for x and the probe, and sweeps over some vectors.
    step_work_ =
        work_per_sparse_entry * (1.5 * shape.entries + 2 * static_cast<double>(shape.rows) +
                                 10 * static_cast<double>(shape.cols));
    dense_work_ = work_of(request.dense_steps, solves_);
    // Forming AᴴA takes time in proportion to the length of a row, and then come about 50 steps.
    constexpr double steps_after = 48;
    constexpr double steps_per_entry = 16;
    cost_of_first_ =
        steps_after + steps_per_entry * problem_->A.normal_matrix_work() / (shape.entries + 1);
    cost_of_next_ = cost_of_first_;
    if (request.precedent != nullptr && request.precedent->is_complete()) {
      const auto& nodes = static_cast<const CompleteFactor<T>*>(request.precedent)->L.nodes;
      complete().analysis = {nodes,
                             cholesky_cost(nodes->work, static_cast<double>(nodes->entries()))};
      needs_complete_ = true;
    }
    if (needs_complete_) cost_of_next_ = 0;
  }

  [[nodiscard]] double cost_of_step() const override { return cost_of_step_; }
  [[nodiscard]] double cost_of_next() const override {
    return cost_of_next_ < unlimited ? cost_of_next_ / solves_ : unlimited;
  }

  std::optional<Revelation<T>> advance(double steps, Watch* watch) override {
    cost_of_next_ = unlimited;
    return unless_out_of_memory([&]() -> Made {
      const double work = work_of(steps, solves_);
      if (stage_ == Stage::cholesky) return complete_by_qr(watch);
      if (stage_ == Stage::diagonal && !needs_complete_) return first_factor(work, watch);
      std::optional<NormalMatrix<T>> G = complete().normal_matrix();
      return G && complete_costs_less(*G, work) ? complete_factor(G, watch) : std::nullopt;
    });
  }

  void propose(double steps) override {
    if (stage_ != Stage::diagonal || steps < cost_of_first_) return;
    (void)unless_out_of_memory([&]() -> Made {
      if (const auto G = problem_->A.normal_matrix(request_)) (void)find_graph(*G);
      return std::nullopt;
    });
  }

  std::optional<Revelation<T>> reveal(const Problem<T>& problem, const Columns<T>& columns,
                                      double steps, Watch* watch) override {
    if (steps < cost_of_first_) return std::nullopt;
    // Whatever a dense factor within max_memory could tell of the rank is worth as much here.
    const double side =
        std::sqrt(static_cast<double>(problem.options.max_memory) / factor_bytes<T>(1, 1, 0));
    const double work = std::min<double>(work_of(steps, 1), side * side * side / 3);
    return unless_out_of_memory([&]() -> Made {
      if (&columns != columns_ || problem_->options.ridge > 0)
        return reveal_part(problem, columns, work, watch);
      if (stage_ == Stage::cholesky)
        return complete().qr_cost() <= work ? complete_by_qr(watch) : std::nullopt;
      if (stage_ == Stage::qr || complete().analysis.cost > work) return std::nullopt;
      std::optional<NormalMatrix<T>> G = complete().normal_matrix();
      return G && complete().cholesky_fits(*G, work) ? complete_factor(G, watch) : std::nullopt;
    });
  }

 private:
  using Made = std::optional<Revelation<T>>;
  enum class Stage : std::uint8_t { diagonal, inexact, cholesky, qr };

  /// About the steps that an approximate or incomplete factor needs where it works well.
  static constexpr double inexact_steps = 128;
  /// What is done with a complete factor may cost this many times the factor itself.
  static constexpr double times_the_factor = 32;

  static std::shared_ptr<const Preconditioner<T>> first_of(
      const PreconditionerRequest<T>& request) {
    const Vector<double> inverse_norms = inverse_ridged_norms(request);
    const Problem<T>& problem = *request.problem;
    auto made =
        factor_dominant_rows(problem.A, inverse_norms,
                             normal_request(problem.A, inverses(inverse_norms), problem.options));
    return made ? made : std::make_shared<Diagonal<T>>(inverse_norms);
  }

  [[nodiscard]] double work_of(double steps, double solves) const {
    return steps < unlimited / (step_work_ * solves) ? steps * step_work_ * solves : unlimited;
  }

  CompleteFactorizer<T>& complete() {
    if (!complete_) complete_.emplace(*problem_, *columns_);
    return *complete_;
  }

  // G is (scale·A)ᴴ(scale·A) without the dense rows of A, and its row indices are not sorted. An
  // inexact factor must be close to (G + ridge()·I)/scale², which inexact() sees to.
  Made first_factor(double work, Watch* watch) {
    std::optional<NormalMatrix<T>> G = problem_->A.normal_matrix(request_);
    if (!G || !all_finite(G->valuePtr(), G->nonZeros())) return std::nullopt;
    // A step reads a factor with about twice the entries of AᴴA's triangle, forth and back.
    const double step = step_work_ + 2 * work_per_sparse_entry * static_cast<double>(G->nonZeros());
    auto [graph, is_all_graph] = find_graph(*G);
    // Making the incomplete factor has its own cost, which is large where AᴴA has many entries.
    constexpr double work_per_update = 400;
    const double making = graph ? 0 : work_per_update * IncompleteCholesky<T>::updates(*G);
    // The complete factor follows, unless complete_costs_less learns otherwise.
    cost_of_next_ = 2 * inexact_steps * step / step_work_;
    if (!is_all_graph || is_worth_ordering(*G)) {
      std::optional<NormalMatrix<T>> bordered;
      if (complete().is_bordered()) bordered = complete().normal_matrix();
      std::optional<NormalMatrix<T>>& own = complete().is_bordered() ? bordered : G;
      // It also gives the rank, so it may cost somewhat more than going on would.
      const double inexact_work = solves_ * inexact_steps * step + making;
      if (own && complete_costs_less(*own, std::min<double>(inexact_work / 2 + making, work) * 2))
        return complete_factor(own, watch);
    }
    if (!graph && work < 2 * making) {
      // It must rise, or the same run would ask again at once.
      cost_of_next_ = std::max<double>(std::min<double>(cost_of_next_, 2 * making / step_work_),
                                       1.25 * work / step_work_);
      return std::nullopt;
    }
    cost_of_step_ = step / step_work_;
    if (!graph) return inexact(IncompleteCholesky<T>(*G, ridge()).factor(watch));
    // G and the graph are given up as soon as they have served, to save memory.
    G.reset();
    ApproximateCholesky<T> elimination(std::exchange(*graph, {}), ridge(), problem_->options.seed);
    return inexact(
        elimination.factor(std::min<double>(columns_->threshold, largest_rank_threshold), watch));
  }

  // The approximate factor of a graph takes about as long to make as an ordering does. That is
  // risked only where the factor is used again, where dense rows would slow the iteration, or where
  // the graph is as sparse as a planar grid, whose complete factor is small.
  [[nodiscard]] bool is_worth_ordering(const NormalMatrix<T>& G) const {
    constexpr Index entries_of_a_grid = 5;
    if (solves_ > 1) return true;
    if (G.nonZeros() <= entries_of_a_grid * G.cols()) return true;
    if (!problem_->A.has_sparse_rows()) return false;
    const auto rows = problem_->A.sparse_rows();
    const Index longest = longest_sparse_row(rows.view, request_.most_dense_rows);
    for (Index i = 0; i < rows.view.rows(); ++i) {
      if (rows.view.end(i) - rows.view.begin(i) > longest) return true;
    }
    return false;
  }

  // The graph if there is one, and whether it is all of G. A few dense columns may stand beside it.
  std::pair<std::optional<Graph<T>>, bool> find_graph(const NormalMatrix<T>& G) {
    std::optional<Graph<T>> graph = graph_of<T>(G, G.cols());
    const bool is_all_graph = graph.has_value();
    if (!graph) graph = graph_of<T>(G, most_sparse_degree(static_cast<int>(G.cols())));
    if (graph) this->proposed = std::move(graph->null_vectors);
    return {std::move(graph), is_all_graph};
  }

  bool complete_costs_less(const NormalMatrix<T>& G, double work) {
    if (complete().cholesky_fits(G, work)) return true;
    const double cost = complete().analysis.cost;
    cost_of_next_ = cost < unlimited ? cost / step_work_ : unlimited;
    return false;
  }

  [[nodiscard]] double search_work(const CompleteFactorizer<T>& factorizer) const {
    const double own = times_the_factor * (factorizer.analysis.cost + inexact_steps * step_work_);
    return deficient_dense_ratio * std::min<double>(own / deficient_dense_ratio, dense_work_);
  }

  Made complete_factor(std::optional<NormalMatrix<T>>& G, Watch* watch) {
    stage_ = Stage::cholesky;
    const double cost = complete().qr_cost();
    Made made = complete().cholesky(G, search_work(complete()), watch);
    if (!made && (watch == nullptr || !watch->stopped())) return complete_by_qr(watch);
    cost_of_next_ = cost < unlimited ? cost / step_work_ : unlimited;
    const auto entries = static_cast<double>(complete().analysis.nodes->entries());
    cost_of_step_ = 1 + work_per_sparse_entry * entries / step_work_;
    return made;
  }

  Made complete_by_qr(Watch* watch) {
    stage_ = Stage::qr;
    cost_of_next_ = unlimited;
    if (complete().qr_cost() >= dense_work_) return std::nullopt;
    return complete().qr(search_work(complete()), watch);
  }

  Made reveal_part(const Problem<T>& problem, const Columns<T>& columns, double work,
                   Watch* watch) {
    CompleteFactorizer<T> part(problem, columns);
    std::optional<NormalMatrix<T>> G = part.normal_matrix();
    if (!G || !part.cholesky_fits(*G, work, true)) return std::nullopt;
    Made made = part.cholesky(G, search_work(part), watch);
    if (!made && part.qr_cost() <= work) made = part.qr(search_work(part), watch);
    return made;
  }

  [[nodiscard]] double ridge() const {
    return abs_squared(request_.scale * std::sqrt(problem_->options.ridge));
  }

  // A factor of G, in the scale of A.
  Made inexact(std::optional<SparseFactor<T>> factor) {
    stage_ = Stage::inexact;
    if (!factor) return std::nullopt;
    factor->scales *= request_.scale;
    return Revelation<T>{std::make_shared<SparseFactor<T>>(std::move(*factor)), std::nullopt};
  }

  const Problem<T>* problem_;
  const Columns<T>* columns_;
  NormalRequest request_;
  double solves_;
  bool needs_complete_;
  /// The multiply-adds that take as long as a step with the diagonal.
  double step_work_;
  double dense_work_;
  /// The first two are for one solve.
  double cost_of_first_;
  double cost_of_next_;
  double cost_of_step_ = 1;
  Stage stage_ = Stage::diagonal;
  std::optional<CompleteFactorizer<T>> complete_;
};

/// The source for a sparse matrix. Only a program that names it compiles the sparse factors.
template <Number T>
std::unique_ptr<PreconditionerSequence<T>> sparse_preconditioners(
    const PreconditionerRequest<T>& request) {
  if (request.problem->shape.storage != Storage::sparse) return diagonal_only(request);
  return std::make_unique<SparseSequence<T>>(request);
}
SKETCHLS_DETAIL_ENTRY_POINT(sparse_preconditioners);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
