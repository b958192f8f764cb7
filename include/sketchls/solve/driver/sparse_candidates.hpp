// The factorizations with no dense factor: one for each preconditioner of a sequence. The iteration
// goes on from one to the next with the x that it has, and a probe beside x looks for the rank.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <sketchls/factor/dense/confirm.hpp>
#include <sketchls/solve/driver/candidates.hpp>
#include <sketchls/solve/driver/strategy.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps a reference to the source of preconditioners too.
template <Number T>
class SparseCandidates final : public Candidates<T> {
  using Candidates<T>::problem;

 public:
  /// `dense_steps` is what a dense factor would cost, or `unlimited` if none can follow. The wide
  /// form needs an A that has an adjoint.
  SparseCandidates(const Problem<T>& posed, const PreconditionerSource<T>& source, Form form,
                   double dense_steps)
      : Candidates<T>(posed), source_(&source), form_(form), dense_steps_(dense_steps) {}

  SKETCHLS_DETAIL_COLD bool factorize_next(FactoredSolution<T>& result) override {
    if (!current_) {
      result.factorization.reset();
      start();
    } else if (!wants_better_ || !advance()) {
      return false;
    }
    result.factorization = current_;
    return true;
  }

  SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_with(
      const Factorization<T>& factorization) override {
    wants_better_ = false;
    if (!factorization.ok()) return refine_and_report(problem, factorization);
    problem.monitor.start_refining(Method::iterative);
    TallIterate<T> iterate(*probed_, scales(), std::move(X_));
    const Status status = iterate_and_probe(iterate);
    X_ = std::move(iterate.X);
    if (form_ == Form::tall) {
      iterate.X = matrix_of(tile_of(X_).middle_cols(0, problem.B.cols()));
      return reported(problem, factorization,
                      tall_solution(iterate, *current_, checked_for_heavy_rows(status)));
    }
    // In the wide form only the probe has run so far.
    const bool leaves_rank_to_dense = !current_->knows_row_space && dense_can_follow();
    if (status != Status::success || leaves_rank_to_dense)
      return reported(problem, factorization,
                      no_solution(problem, status == Status::success ? Status::lost_rank : status));
    problem.monitor.restart_iterations();
    Solution<Matrix<T>> fit = refine_and_report(problem, factorization);
    // The probe needs fewer digits than x, so a preconditioner may serve it and yet be too slow.
    wants_better_ =
        fit.status == Status::iteration_limit && sequence_->cost_of_next() < dense_steps_;
    problem.monitor.restart_iterations();
    return fit;
  }

  // Where a dense factor can be had, the result must have the rank and the least norm.
  [[nodiscard]] bool accepts(const Solution<Matrix<T>>& fit) override {
    return dense_can_follow() ? fit.least_norm : fit.ok();
  }

 private:
  /// A factor that took larger singular values than this for null would be no preconditioner.
  static constexpr double largest_threshold = 1e-2;

  [[nodiscard]] bool dense_can_follow() const { return dense_steps_ < unlimited; }
  [[nodiscard]] bool has_probe() const { return problem.request.least_norm != LeastNorm::unwanted; }
  [[nodiscard]] Vector<double> scales() const {
    return ridged_norms(current_->columns.norms, problem.options.ridge);
  }

  // Measures the columns, and takes the first preconditioner.
  SKETCHLS_DETAIL_COLD void start() {
    problem.monitor.start_route(Method::iterative);
    current_ = std::make_shared<SparseFactorization<T>>();
    current_->form = form_;
    std::shared_ptr<const Operator<T>>& matrix = current_->matrix;
    if (form_ == Form::wide) matrix = problem.A.adjoint();
    if (auto faster = (matrix ? *matrix : problem.A).for_many_passes(problem.options.max_memory))
      matrix = std::move(faster);
    const Problem<T> tall = form_ == Form::wide
                                ? Problem<T>(problem, *matrix)
                                : problem.restated(matrix ? *matrix : problem.A, problem.B);
    current_->columns = measure_columns(tall);
    if (!in_range(tall, scales())) {
      current_->status = Status::out_of_range;
      return;
    }
    probed_.emplace(tall.restated(tall.A, has_probe() ? tall.B.padded() : tall.B));
    X_ = zeros<Matrix<T>>(tall.shape.cols, probed_->B.cols());
    const double least = std::min<double>(current_->columns.threshold, largest_threshold);
    sequence_ = (*source_)({&tall.A, &problem.options, inverses(scales()), least});
    current_->preconditioner = sequence_->current;
  }

  // Takes a better preconditioner, or else goes on with this one if nothing else can follow.
  SKETCHLS_DETAIL_COLD bool advance() {
    problem.monitor.start_route(Method::iterative);
    const double steps = std::min<double>(steps_needed_.value_or(unlimited), dense_steps_);
    is_new_ =
        problem.monitor.watch_pass([&](Watch* watch) { return sequence_->advance(steps, watch); });
    if (problem.monitor.cancelled()) {
      current_->status = Status::cancelled;
      return true;
    }
    if (!is_new_) return !dense_can_follow() && steps_needed_.has_value();
    current_->preconditioner = sequence_->current;
    confirm_null_vectors(*probed_, std::exchange(sequence_->proposed, {}), current_->columns);
    has_factor_ = true;
    return true;
  }

  // Runs until x has passed its test and the probe is decided, or until something else is cheaper.
  // Afterwards the iterate has the states of the user's right-hand sides alone.
  SKETCHLS_DETAIL_COLD Status iterate_and_probe(TallIterate<T>& iterate) {
    const Columns<T>& columns = current_->columns;
    // The probe starts again with each preconditioner, since more null vectors may be known.
    if (has_probe() && is_new_) RankProbe<T>::start(iterate);
    stay_in_row_space(iterate, columns.null_space);
    RankProbe<T> rank_probe(iterate, columns);
    ResidualRule<T> rule(iterate, columns, has_probe() ? &rank_probe : nullptr);
    const Index judged_after = has_factor_ ? steps_to_judge_a_factor : steps_to_judge_the_diagonal;
    rule.set_step_budget({std::min<double>(sequence_->cost_of_next(), dense_steps_), judged_after});
    if (has_factor_ && is_new_) rule.require_correction();

    Status status = refine(iterate, *current_, rule);
    if (status == Status::success && rule.has_refused_a_step() && rank_probe.has_died_out() &&
        columns.null_space.dimension() == 0) {
      // A direction that was taken for a null vector is none, so x may gain from it after all.
      for (Index c = 0; c < rank_probe.rhs(); ++c) iterate.states[c].reason = StopReason::none;
      rule.rule_out_floor();
      rule.require_correction();
      status = refine(iterate, *current_, rule);
    }
    steps_needed_ = rule.steps_needed();
    if (has_probe()) iterate.states.pop_back();
    // Only the probe may have been left undecided.
    if (status == Status::iteration_limit && status_of(iterate.states) == Status::success)
      status = Status::success;
    if (status == Status::success && is_rank_settled(rank_probe))
      current_->accept_null_space(problem);
    if (problem.monitor.cancelled()) return Status::cancelled;

    // Before a dense factor is made just for the rank, or a ridge is refused for the lack of it,
    // the first factor may show the null space of a graph.
    const bool wants_rank =
        status == Status::success && !current_->knows_row_space && !has_factor_ &&
        (dense_can_follow() || (problem.options.ridge > 0 && form_ == Form::tall));
    wants_better_ = (status == Status::stalled || wants_rank) &&
                    sequence_->cost_of_next() < dense_steps_ &&
                    problem.monitor.iterations_left() > 0;
    return status;
  }

  SKETCHLS_DETAIL_COLD [[nodiscard]] bool is_rank_settled(const RankProbe<T>& rank_probe) const {
    if (current_->columns.threshold > largest_threshold) return false;
    if (problem.options.ridge == 0) return rank_probe.has_died_out();
    // Rounding may cost x four digits where a dense factor could do better, and else half of them.
    constexpr double two_digits = 1e-2;
    const double share = dense_can_follow() ? two_digits : std::pow(machine_epsilon<T>, 0.25);
    return ridge_determines_x(*probed_, *current_, share, {dense_steps_, steps_to_judge_a_factor});
  }

  // A backward error that is small in norm may leave nothing of the light rows.
  [[nodiscard]] Status checked_for_heavy_rows(Status status) const {
    const bool in_doubt =
        status == Status::success && (dense_can_follow() || !current_->knows_row_space);
    return in_doubt && has_heavy_rows(*probed_, current_->columns.norms) ? Status::ill_conditioned
                                                                         : status;
  }

  const PreconditionerSource<T>* source_;
  Form form_;
  double dense_steps_;
  /// It changes in place as the search goes on, and no more once the driver has returned it.
  std::shared_ptr<SparseFactorization<T>> current_;
  std::unique_ptr<PreconditionerSequence<T>> sequence_;
  /// The problem on the tall matrix with the probe as its last right-hand side, and its iterate.
  std::optional<Problem<T>> probed_;
  Matrix<T> X_;
  /// Set if the last run stopped for being too slow.
  std::optional<double> steps_needed_;
  bool wants_better_ = false;
  /// Whether the preconditioner has not been run yet, and whether it is beyond the first.
  bool is_new_ = true;
  bool has_factor_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
