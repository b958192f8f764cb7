// The factorizations with no dense factor. The iteration goes on from one to the next with the x
// that it has, and a probe beside x tells whether A has null vectors that are not yet known.
//
// A run that is too slow is followed by a better preconditioner. One that finds x but leaves the
// probe alive is followed by a search for the null space. If that is too dear or not wanted, x is
// found again with no scaling, which keeps it in the row space.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <sketchls/factor/dense/confirm.hpp>
#include <sketchls/solve/driver/candidates.hpp>
#include <sketchls/solve/driver/rank_search.hpp>
#include <sketchls/solve/driver/strategy.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps a reference to the strategy too.
template <Number T>
class SparseCandidates final : public Candidates<T> {
  using Candidates<T>::problem;

 public:
  /// `dense_steps` is what a dense factor would cost, or `unlimited` if none can follow. The wide
  /// form needs an A that has an adjoint.
  SparseCandidates(const Problem<T>& posed, const Strategy<T>& strategy, Form form,
                   double dense_steps)
      : Candidates<T>(posed), strategy_(&strategy), form_(form), dense_steps_(dense_steps) {}

  SKETCHLS_DETAIL_COLD bool factorize_next(FactoredSolution<T>& result) override {
    if (!current_) {
      result.factorization.reset();
      start();
    } else if (!move_on()) {
      return false;
    }
    if (problem.monitor.cancelled()) current_->status = Status::cancelled;
    result.factorization = current_;
    return true;
  }

  SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_with(
      const Factorization<T>& factorization) override {
    lack_ = Lack::nothing;
    if (!factorization.ok()) return refine_and_report(problem, factorization);
    problem.monitor.start_refining(Method::iterative);
    if (current_->stays_in_row_space) return refine_unscaled();
    TallIterate<T> iterate(*probed_, scales(), std::move(X_));
    const Status status = iterate_and_probe(iterate);
    X_ = std::move(iterate.X);
    if (form_ == Form::wide) return refine_wide_form(status);
    iterate.X = matrix_of(tile_of(X_).middle_cols(0, problem.B.cols()));
    return reported(problem, factorization,
                    tall_solution(iterate, *current_, checked_for_heavy_rows(status)));
  }

  [[nodiscard]] bool accepts(const Solution<Matrix<T>>& fit) override {
    if (strategy_->need == Need::inverse)
      return fit.least_norm && current_->inverse_error() <= strategy_->most_inverse_error;
    if (is_loose() && fit.ok()) return true;
    if (fit.least_norm) return fit.rank != Summary::unknown_rank || !wants_rank();
    if (fit.ok()) return lack_ == Lack::nothing && !dense_can_follow();
    // A limit on the steps does not buy a dense factor that costs far more than they do.
    constexpr double entries_in_no_time = 1e8;
    return fit.status == Status::iteration_limit && lack_ == Lack::nothing && dense_can_follow() &&
           dense_steps_ > most_to_spend(problem.options.max_iterations) &&
           dense_steps_ * problem.shape.entries > entries_in_no_time;
  }

  [[nodiscard]] bool is_worth_keeping(const Solution<Matrix<T>>& fit) const override {
    return fit.ok() && !dense_can_follow() && strategy_->need != Need::inverse;
  }

 private:
  /// What the last run left to be desired.
  enum class Lack : std::uint8_t { nothing, speed, null_space };
  /// The last run with no scaling. A hopeful one comes before any search for the null space.
  enum class Unscaled : std::uint8_t { untried, hopeful, last_resort };

  static double least_held_share() { return std::pow(machine_epsilon<T>, 0.25); }

  [[nodiscard]] bool dense_can_follow() const { return dense_steps_ < unlimited; }
  [[nodiscard]] bool is_loose() const { return problem.forcing > 0; }
  [[nodiscard]] bool has_probe() const {
    return problem.request.least_norm != LeastNorm::unwanted && !is_loose();
  }
  [[nodiscard]] bool has_ridge() const { return problem.options.ridge > 0; }
  [[nodiscard]] bool wants_rank() const {
    return problem.options.find_rank && (lack_ == Lack::null_space || dense_can_follow());
  }
  [[nodiscard]] Vector<double> scales() const {
    return ridged_norms(current_->columns.norms, problem.options.ridge);
  }

  [[nodiscard]] double norm_spread() const {
    const Vector<double> norms = scales();
    return largest_of(norms) * largest_of(inverses(norms));
  }

  // Measures the columns, and takes the first preconditioner.
  SKETCHLS_DETAIL_COLD void start() {
    problem.monitor.start_route(Method::iterative);
    current_ = std::make_shared<SparseFactorization<T>>();
    current_->form = form_;
    current_->has_ridge = has_ridge();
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
    // Only from zero does an iteration with no scaling stay in the row space.
    X_ = is_loose() ? probed_->start() : zeros<Matrix<T>>(tall.shape.cols, probed_->B.cols());
    const Factorization<T>* before = strategy_->precedent;
    const SparseFactorization<T>* precedent =
        before != nullptr && before->form == form_ ? before->sparse() : nullptr;
    sequence_ = strategy_->preconditioners(
        {&*probed_, &current_->columns, strategy_->solves, strategy_->need == Need::inverse,
         precedent != nullptr ? precedent->preconditioner.get() : nullptr, dense_steps_});
    current_->preconditioner = sequence_->first;
    if (sequence_->cost_of_next() == 0 && !speed_up() && strategy_->need == Need::inverse)
      current_->status = Status::ill_conditioned;
  }

  SKETCHLS_DETAIL_COLD bool move_on() {
    current_->stays_in_row_space = false;
    if (lack_ == Lack::speed) {
      // A complete factor fails if the ridge is too small to hold the null vectors that it has. Any
      // other may have stalled at a weak direction, for fear that it is null.
      const bool is_complete = current_->preconditioner->is_complete();
      const bool needs_null_space = is_complete ? has_ridge() : !steps_needed_;
      return (needs_null_space && search_null_space(is_complete)) || speed_up() || can_go_on();
    }
    if (lack_ != Lack::null_space) return false;
    if (!problem.options.find_rank && unscaled_ == Unscaled::untried) {
      // Where the norms differ more, the cheap ways to the null space take less time than no
      // scaling.
      constexpr double harmless_spread = 8;
      if (norm_spread() > harmless_spread && search_null_space(false)) return true;
      if (start_unscaled(Unscaled::hopeful)) return true;
    }
    if (has_ridge() && !dense_can_follow() && held_share_ > least_held_share()) {
      if (search_null_space(false)) return true;
      held_share_ = least_held_share();
      search_.reset();
      return true;
    }
    return search_null_space(true) ||
           (!dense_can_follow() && start_unscaled(Unscaled::last_resort));
  }

  SKETCHLS_DETAIL_COLD bool speed_up() {
    const double steps = std::min<double>(steps_needed_.value_or(unlimited), dense_steps_);
    if (sequence_->cost_of_next() >= dense_steps_) return false;
    problem.monitor.start_route(Method::iterative);
    std::optional<Revelation<T>> made =
        problem.monitor.watch_pass([&](Watch* watch) { return sequence_->advance(steps, watch); });
    if (!made) return problem.monitor.cancelled();
    const bool shows_null_space = made->null_space.has_value();
    current_->adopt(std::move(*made));
    auto proposed = std::exchange(sequence_->proposed, {});
    if (!shows_null_space) confirm_null_vectors(*probed_, std::move(proposed), current_->columns);
    return is_new_ = true;
  }

  // Whether to go on with a preconditioner that was too slow, since nothing better costs less.
  [[nodiscard]] bool can_go_on() const {
    return steps_needed_ && *steps_needed_ < dense_steps_ && problem.monitor.iterations_left() > 0;
  }

  SKETCHLS_DETAIL_COLD bool search_null_space(bool allows_any_factor) {
    if (!has_probe() || current_->columns.threshold > largest_rank_threshold) return false;
    if (!search_) {
      search_.emplace(*probed_, *current_, *sequence_, relevant_norms(), spent_,
                      dense_can_follow() ? deficient_dense_ratio * dense_steps_ : unlimited);
    }
    // The search has the whole of max_iterations to itself, and so has the x that follows.
    problem.monitor.restart_iterations();
    is_new_ = search_->next(allows_any_factor);
    problem.monitor.restart_iterations();
    return is_new_ || problem.monitor.cancelled();
  }

  // The columns whose dependences must be known, with 0 for those that the ridge holds.
  [[nodiscard]] Vector<double> relevant_norms() const {
    return norms_above(current_->columns.norms, std::sqrt(problem.options.ridge) / held_share_);
  }

  // The wide form keeps x in the row space by itself.
  SKETCHLS_DETAIL_COLD bool start_unscaled(Unscaled kind) {
    if (form_ == Form::wide || strategy_->need == Need::inverse || unscaled_ == kind) return false;
    // Rounding moves x out of the row space by up to u times the squared spread of the norms.
    if (norm_spread() > std::pow(machine_epsilon<T>, -0.25)) return false;
    unscaled_ = kind;
    return current_->stays_in_row_space = true;
  }

  SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_unscaled() {
    // It gives way to the search for the null space once it costs several times the solve so far.
    constexpr double times_the_solve = 8;
    StepBudget budget{unlimited, steps_to_judge_a_factor};
    if (unscaled_ == Unscaled::hopeful) budget.steps = times_the_solve * spent_;
    problem.monitor.restart_iterations();
    // Where the columns are equally long, the diagonal has scaled nothing.
    const bool was_unscaled = current_->preconditioner->kind() == Preconditioning::diagonal &&
                              norm_spread() <= 1 + 2 * machine_epsilon<double>;
    Matrix<T> X = matrix_of(tile_of(X_).middle_cols(0, problem.B.cols()));
    if (!was_unscaled) X.setZero();
    Solution<Matrix<T>> fit = refine_tall(problem, *current_, std::move(X), budget);
    if (!fit.ok() && unscaled_ == Unscaled::hopeful) lack_ = Lack::null_space;
    return reported(problem, *current_, std::move(fit));
  }

  // A run gives way to whatever is cheapest of what can follow.
  [[nodiscard]] StepBudget budget() const {
    const bool is_first = current_->preconditioner == sequence_->first;
    StepBudget budget{
        in_steps_of(*sequence_, std::min<double>(sequence_->cost_of_next(), dense_steps_)),
        is_first ? steps_to_judge_the_diagonal : steps_to_judge_a_factor};
    // A loose solve often ends within a few more steps, so it first spends a share of the next
    // price.
    constexpr double share = 1.0 / 16;
    if (is_loose() && budget.steps < unlimited)
      budget.judged_after = std::max<Index>(
          budget.judged_after,
          static_cast<Index>(std::min<double>(share * budget.steps, most_to_spend(0))));
    return budget;
  }

  void note_steps_needed(std::optional<double> steps) {
    steps_needed_ = steps ? std::optional(*steps * sequence_->cost_of_step()) : std::nullopt;
  }

  // So far only the probe has run.
  SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_wide_form(Status status) {
    const bool waits_for_rank =
        !current_->knows_row_space && problem.options.find_rank && dense_can_follow();
    if (status != Status::success || waits_for_rank)
      return reported(problem, *current_,
                      no_solution(problem, status == Status::success ? Status::lost_rank : status));
    problem.monitor.restart_iterations();
    // The probe needs fewer digits than x, so a preconditioner may serve it and yet be too slow.
    SlowRun slow{budget()};
    Solution<Matrix<T>> fit = reported(
        problem, *current_, refine_wide(Problem<T>(problem, *current_->matrix), *current_, &slow));
    note_steps_needed(slow.steps_needed);
    if (!fit.ok() && fit.status != Status::iteration_limit && lack_ == Lack::nothing)
      lack_ = Lack::speed;
    problem.monitor.restart_iterations();
    return fit;
  }

  // Runs until x has passed its test and the probe is decided, or until something else is cheaper.
  // Afterwards the iterate has the states of the user's right-hand sides alone.
  SKETCHLS_DETAIL_COLD Status iterate_and_probe(TallIterate<T>& iterate) {
    const Columns<T>& columns = current_->columns;
    const Index before = problem.monitor.iterations();
    const bool is_first = current_->preconditioner == sequence_->first;
    const bool is_new = std::exchange(is_new_, false);
    // The probe starts again with each preconditioner, since more null vectors may be known.
    if (has_probe() && is_new) RankProbe<T>::start(iterate);
    stay_in_row_space(iterate, columns.null_space);
    RankProbe<T> rank_probe(iterate, columns, ProbeDepth::suspicion);
    ResidualRule<T> rule(iterate, columns, has_probe() ? &rank_probe : nullptr);
    rule.set_step_budget(budget());
    if (!is_first && is_new) rule.require_correction();
    const bool may_be_exact = has_probe() && is_new && current_->preconditioner->is_complete();
    if (may_be_exact || (is_loose() && current_->preconditioner->is_complete()))
      rule.trust_preconditioner();
    if (search_) rule.beware_of_weak_directions();
    if (search_ && search_->is_settled() && columns.null_space.has_only_axes()) {
      rule.rule_out_floor();
      rule.require_correction();
    }

    Status status = refine(iterate, *current_, rule);
    if (may_be_exact) current_->error = rank_probe.preconditioner_error();
    const bool was_misled = may_be_exact && !current_->is_trusted();
    // A direction that was taken for a null vector is none, so x may gain from it after all.
    const bool refused_wrongly = rule.has_refused_a_step() && rank_probe.has_died_out() &&
                                 columns.null_space.dimension() == 0;
    if (status == Status::success && (was_misled || refused_wrongly)) {
      for (Index c = 0; c < rank_probe.rhs(); ++c) iterate.states[c].reason = StopReason::none;
      rule.distrust_preconditioner();
      if (refused_wrongly) {
        rule.rule_out_floor();
        rule.require_correction();
      }
      status = refine(iterate, *current_, rule);
    }
    note_steps_needed(rule.steps_needed());
    spent_ +=
        sequence_->cost_of_step() * static_cast<double>(problem.monitor.iterations() - before);
    if (has_probe()) iterate.states.pop_back();
    // Only the probe may have been left undecided.
    if (status == Status::iteration_limit && status_of(iterate.states) == Status::success)
      status = Status::success;
    if (status == Status::success && has_probe() && is_rank_settled(rank_probe))
      current_->accept_null_space(problem);
    if (status == Status::success) problem.monitor.report(1);
    if (problem.monitor.cancelled()) return Status::cancelled;

    const bool is_too_inexact = strategy_->need == Need::inverse && current_->knows_row_space;
    if (status == Status::stalled || is_too_inexact) lack_ = Lack::speed;
    if (status == Status::success && has_probe() && !current_->knows_row_space)
      lack_ = Lack::null_space;
    return status;
  }

  SKETCHLS_DETAIL_COLD [[nodiscard]] bool is_rank_settled(const RankProbe<T>& rank_probe) const {
    if (current_->columns.threshold > largest_rank_threshold) return false;
    if (search_ && search_->is_settled()) return true;
    if (!has_ridge()) return rank_probe.has_died_out();
    // Along a null vector that only the ridge holds, rounding errors reach x times the squared norm
    // of its columns over λ. So the long columns must have no dependence but the known ones.
    Columns<T> longest = current_->columns;
    longest.restrict_to(relevant_norms());
    if (largest_of(longest.norms) == 0) return true;
    const WithoutRidge<T> plain(*probed_);
    StepBudget budget{dense_steps_, steps_to_judge_a_factor};
    // A factor with the ridge may be slow without it, and then another is soon made.
    if (current_->preconditioner->is_complete() && !search_)
      budget = {steps_to_judge_a_factor, steps_to_judge_the_diagonal};
    return run_probe(plain.problem, longest, *current_, ProbeDepth::suspicion, budget).has_died_out;
  }

  // A backward error that is small in norm may leave nothing of the light rows. Where the rows can
  // be read one by one, heavy ones have been looked for before.
  [[nodiscard]] Status checked_for_heavy_rows(Status status) const {
    const bool were_looked_for =
        problem.A.has_sparse_rows() && problem.shape.rows >= problem.shape.cols;
    const bool in_doubt = status == Status::success && !were_looked_for && !is_loose() &&
                          (dense_can_follow() || !current_->knows_row_space);
    return in_doubt && has_heavy_rows(*probed_, current_->columns.norms) ? Status::ill_conditioned
                                                                         : status;
  }

  const Strategy<T>* strategy_;
  Form form_;
  double dense_steps_;
  /// It changes in place as the search goes on, and no more once the driver has returned it.
  std::shared_ptr<SparseFactorization<T>> current_;
  /// The problem on the tall matrix with the probe as its last right-hand side, and its iterate.
  std::optional<Problem<T>> probed_;
  Matrix<T> X_;
  std::unique_ptr<PreconditionerSequence<T>> sequence_;
  std::optional<RankSearch<T>> search_;
  Lack lack_ = Lack::nothing;
  /// In steps with the diagonal: the runs so far, and what going on would cost if the last one
  /// stopped for being too slow.
  double spent_ = 0;
  std::optional<double> steps_needed_;
  /// Whether the factorization has changed since the last run.
  bool is_new_ = true;
  /// The ridge holds a column if its root is above this share of the norm. Rounding may then cost x
  /// four digits along a null vector. If that null space is dear to find, half of them are allowed.
  double held_share_ =
      problem.options.find_rank ? std::max<double>(1e-2, least_held_share()) : least_held_share();
  Unscaled unscaled_ = Unscaled::untried;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
