// The loop of nonlinear_lstsq: Levenberg and Marquardt's method with Moré's scaling and trust
// region.
//
//   linearize at x
//   if the last step went well, try a Gauss–Newton step with the old factorization
//   otherwise factor the Jacobian, stop if its Gauss–Newton step passes a test of convergence,
//   and try shorter and shorter steps until one lowers the cost
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <optional>
#include <sketchls/core/compiled.hpp>
#include <sketchls/solve/nonlinear/convergence.hpp>
#include <sketchls/solve/nonlinear/differences.hpp>
#include <sketchls/solve/nonlinear/steep_bounds.hpp>
#include <sketchls/solve/nonlinear/trust_region.hpp>
#include <sketchls/solve/nonlinear/uncertainty.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps references to its arguments. An empty `jacobian` asks for differences.
template <std::floating_point T>
class LevenbergMarquardt {
  using Verdict = std::optional<NonlinearStatus>;

 public:
  LevenbergMarquardt(const ResidualCallback<T>& residual, const JacobianCallback<T>& jacobian,
                     const Vector<T>& x0, const NonlinearOptions& options)
      : options_(&options),
        jacobian_(&jacobian),
        residuals_(residual),
        box_(options.bounds, x0),
        loss_{options.loss, options.loss_scale},
        differences_(residuals_, box_, loss_, x0),
        at_(evaluate(x0)),
        tests_(at_, options.tolerance),
        region_(x0.size()) {
    if (!is_finite(at_.size)) {
      require_finite_entries("the residual at x0", at_.residuals);
      fail(nonlinear_caller, "the norm of the residual at x0 overflows");
    }
  }

  NonlinearSolution<T> run() {
    Verdict verdict = report();
    while (!verdict) {
      if (!linearize()) {
        verdict = retreat();
      } else if (!steps_with_old_factor(verdict)) {
        verdict = step_with_new_factor();
      }
    }
    return finished(*verdict);
  }

 private:
  Point<T> evaluate(const Vector<T>& x) { return {x, residuals_(x), loss_}; }

  [[nodiscard]] bool has_sharp_jacobian() const { return *jacobian_ || differences_.is_sharp(); }

  [[nodiscard]] Verdict report() const {
    const bool goes_on = !options_->progress || options_->progress({fit_.steps, at_.cost(),
                                                                    at_.x.template cast<double>()});
    return goes_on ? Verdict() : NonlinearStatus::cancelled;
  }

  [[nodiscard]] Options solver_options() const {
    Options options = options_->solver;
    options.epsilon = 0;
    if (!*jacobian_ && options.rank_tolerance == 0)
      options.rank_tolerance = Differences<T>::rank_tolerance();
    // A dense Jacobian has been reduced to a triangle, which needs no planning.
    if (!model_->is_sparse()) options.method = Method::automatic;
    return options;
  }

  // Returns whether the Jacobian is finite.
  bool linearize() {
    model_.reset();  // its memory may be needed
    model_.emplace(*jacobian_ ? (*jacobian_)(at_.x) : differences_.jacobian(at_), at_, loss_,
                   region_.least_curvature());
    ++fit_.jacobian_evaluations;
    if (all_finite(model_->gradient)) return true;
    if (fit_.steps == 0) {
      const char* name = *jacobian_ ? "the Jacobian at x0" : "the Jacobian by differences at x0";
      const Operator<T>& J = *model_->jacobian.A;
      model_->is_sparse() ? require_finite(nonlinear_caller, name, J.sparse_rows().view)
                          : require_finite(nonlinear_caller, name, *J.dense_blocks());
    }
    std::optional<Input<T>> tamed = without_steep_bounds(model_->jacobian, at_, box_);
    if (tamed) model_.emplace(std::move(*tamed), at_, loss_, region_.least_curvature());
    return tamed && all_finite(model_->gradient);
  }

  // Takes back the last step, and shortens the next.
  Verdict retreat() {
    if (!before_) return NonlinearStatus::solver_failed;
    at_ = *std::exchange(before_, std::nullopt);
    region_.retreat();
    return std::nullopt;
  }

  // D, with 0 for each entry that its gradient presses against a bound.
  [[nodiscard]] Vector<double> free_scales() const {
    Vector<double> scales = region_.scales();
    for (Index j = 0; j < scales.size(); ++j) {
      const T slope = model_->gradient(j);
      if ((slope <= 0 && at_.x[j] == box_.lower[j]) || (slope >= 0 && at_.x[j] == box_.upper[j]))
        scales[j] = 0;
    }
    return scales;
  }

  // Returns whether it has taken a step, or has set the verdict.
  bool steps_with_old_factor(Verdict& verdict) {
    if (!region_.trusts_gauss_newton() || fit_.steps == options_->max_steps ||
        free_scales() != factored_scales_)
      return false;
    const Options options = solver_options();
    Monitor monitor(options);
    const StepFrame<T> frame{at_, box_, factored_scales_, model_->unit};
    const std::optional<Step<T>> step =
        step_with_old_factor(frame, *model_, kept_, monitor, options);
    if (monitor.cancelled()) verdict = NonlinearStatus::cancelled;
    if (!step || verdict || step->length > region_.radius()) return verdict.has_value();
    // Only a new factorization can confirm the end.
    expects_the_end_ = tests_.passed_by(*step, at_, *model_).has_value();
    if (expects_the_end_) return false;
    Point<T> trial = evaluate(step->x);
    const double decrease = at_.decrease_to(trial);
    expects_the_end_ = step->predicted <= tests_.resolution(at_);
    if (!is_taken_on_trust(*step, decrease) && (expects_the_end_ || !is_good(*step, decrease)))
      return false;
    verdict = move_to(std::move(trial), *step, decrease);
    return true;
  }

  Verdict step_with_new_factor() {
    ScaledModel<T> scaled(*model_);
    if (!all_finite(scaled.norms.data(), scaled.norms.size())) return retreat();
    tests_.measure(at_, *model_, scaled.norms);
    region_.rescale(scaled.norms, tests_.plain_scales(at_), at_);
    scaled.scale(factored_scales_ = free_scales());
    // The 1 tells a sparse Jacobian with no entries from a dense one.
    const std::uint64_t pattern = scaled.A().pattern_hash() + (model_->is_sparse() ? 1 : 0);
    if (std::exchange(pattern_, pattern) != pattern) kept_.forget();
    const StepFrame<T> frame{at_, box_, factored_scales_, model_->unit};
    StepSolver<T> solver(frame, *model_, scaled, kept_, solver_options());
    solver.must_be_exact = std::exchange(expects_the_end_, false) || needs_exact_steps_;
    for (bool has_failed = region_.has_retreated();;) {
      const Step<T> step = solver.within(region_.radius(), region_.damping());
      if (solver.cancelled()) return NonlinearStatus::cancelled;
      if (!step.exists()) return NonlinearStatus::solver_failed;
      if (tests_.passed_by(step, at_, *model_) &&
          tests_.passed_by(solver.gauss_newton(), at_, *model_)) {
        if (!has_sharp_jacobian()) return sharpen();
        if (const Verdict verdict = confirmed(solver)) return verdict;
        // A loose solve has misled, so the step is found again.
        if (!needs_exact_steps_) {
          needs_exact_steps_ = true;
          continue;
        }
      }
      if (fit_.steps == options_->max_steps) return NonlinearStatus::step_limit;
      // A solve within the bounds was cut short. More damping makes it easier.
      if (step.meets_a_bound && !step.is_exact && step.predicted < -tests_.resolution(at_)) {
        region_.reject(step, 0);
        continue;
      }
      const bool is_resolved = step.predicted > tests_.resolution(at_);
      if (!is_resolved && step.damping > 0) {
        if (has_failed || !region_.widen()) return without_descent(solver, frame);
        continue;
      }
      Point<T> trial = evaluate(step.x);
      double decrease = at_.decrease_to(trial);
      if (is_taken_on_trust(step, decrease)) return move_to(std::move(trial), step, decrease);
      if (!is_resolved) return without_descent(solver, frame);
      if (!is_good(step, decrease)) {
        if (const auto x = solver.corrected(step, trial, step.predicted - decrease)) {
          Point<T> curved = evaluate(*x);
          if (is_finite(curved.size) && curved.size < trial.size)
            decrease = at_.decrease_to(trial = std::move(curved));
        }
      }
      if (decrease > least_ratio * step.predicted) return move_to(std::move(trial), step, decrease);
      region_.reject(step, decrease);
      has_failed = true;
    }
  }

  // The cost shows only half the digits of x. Beyond them, Gauss–Newton steps are taken for as long
  // as they shrink.
  [[nodiscard]] bool is_taken_on_trust(const Step<T>& step, double decrease) const {
    constexpr double least_shrinking = 0.95;
    return step.damping == 0 && step.change * at_.size < least_shrinking * least_change_ &&
           std::max<double>(step.predicted, -decrease) <= tests_.doubtful_change(at_);
  }

  Verdict move_to(Point<T> trial, const Step<T>& step, double decrease) {
    const bool on_trust = is_taken_on_trust(step, decrease);
    if (on_trust && has_sharp_jacobian()) least_change_ = step.change * at_.size;
    region_.accept(step, on_trust ? step.predicted : decrease);
    differences_.note_step(at_, step.x, step.change);
    before_ = std::exchange(at_, std::move(trial));
    ++fit_.steps;
    return report();
  }

  // Goes on from the same point with central differences.
  Verdict sharpen() {
    differences_.sharpen();
    least_change_ = unlimited;
    region_.distrust_gauss_newton();
    return std::nullopt;
  }

  // The test that the exact Gauss–Newton step passes. That last step is then taken too.
  Verdict confirmed(StepSolver<T>& solver) {
    solver.must_be_exact = true;
    const Step<T>& step = solver.gauss_newton();
    if (solver.cancelled()) return NonlinearStatus::cancelled;
    const Verdict verdict = step.is_exact ? tests_.passed_by(step, at_, *model_) : std::nullopt;
    if (!verdict) return std::nullopt;
    fit_.rank = step.rank;
    if (step.x != at_.x && fit_.steps < options_->max_steps && at_.size > 0) {
      Point<T> last = evaluate(step.x);
      if (at_.decrease_to(last) >= -tests_.noise(at_)) {
        at_ = std::move(last);
        ++fit_.steps;
        if (const Verdict cancelled = report()) return cancelled;
      }
    }
    return at_.size == 0 ? NonlinearStatus::zero_residual : verdict;
  }

  // No step that the cost can judge has lowered it. Unless noise explains that, the scales, the
  // differences or the loose solves may be to blame, so the search starts once more without them.
  Verdict without_descent(StepSolver<T>& solver, const StepFrame<T>& frame) {
    solver.must_be_exact = needs_exact_steps_ = true;
    const Step<T>& step = solver.gauss_newton();
    if (solver.cancelled()) return NonlinearStatus::cancelled;
    const bool is_zero = tests_.is_rounding_error(at_) && tests_.has_zero_rows(at_, *model_);
    const bool is_explained =
        is_zero || (has_sharp_jacobian() && step.is_exact && tests_.is_within_noise(step, at_));
    constexpr double least_progress = 1e-3;
    if (!is_explained && at_.size < (1 - least_progress) * size_at_restart_) {
      size_at_restart_ = at_.size;
      region_.restart();
      return sharpen();
    }
    if (!is_explained && !tests_.is_stationary(*model_, frame))
      return step.is_exact ? NonlinearStatus::stalled : NonlinearStatus::solver_failed;
    fit_.rank = step.rank;
    return is_zero && tests_.is_all_rounding(at_) ? NonlinearStatus::zero_residual
                                                  : NonlinearStatus::small_decrease;
  }

  NonlinearSolution<T> finished(NonlinearStatus status) {
    fit_.status = status;
    fit_.cost = at_.cost();
    fit_.residual_norm = norm(at_.residuals.data(), at_.residuals.size());
    if (fit_.ok() && options_->standard_errors) {
      const Status factored =
          add_uncertainty(fit_, model_->jacobian, at_, box_, loss_, kept_.get(), solver_options());
      if (factored != Status::success)
        fit_.status = factored == Status::cancelled ? NonlinearStatus::cancelled
                                                    : NonlinearStatus::solver_failed;
    }
    if (!fit_.ok()) fit_.rank = Summary::unknown_rank;
    fit_.residual_evaluations = residuals_.calls();
    fit_.x = std::move(at_.x);
    fit_.residuals = std::move(at_.residuals);
    return std::move(fit_);
  }

  const NonlinearOptions* options_;
  const JacobianCallback<T>* jacobian_;
  Residuals<T> residuals_;
  Box<T> box_;
  LossFunction loss_;
  Differences<T> differences_;
  Point<T> at_;
  /// The point before it, in case the Jacobian here is not finite.
  std::optional<Point<T>> before_;
  ConvergenceTests<T> tests_;
  TrustRegion<T> region_;
  std::optional<Linearization<T>> model_;
  KeptFactorization<T> kept_;
  /// Those of the matrix that it factors.
  Vector<double> factored_scales_;
  std::uint64_t pattern_ = 0;
  /// ‖A·p‖ for the last step that was taken on trust.
  double least_change_ = unlimited;
  double size_at_restart_ = unlimited;
  bool expects_the_end_ = false;
  /// Set once a loose solve may have misled.
  bool needs_exact_steps_ = false;
  NonlinearSolution<T> fit_;
};

template <std::floating_point T>
NonlinearSolution<T> solve_nonlinear(const ResidualCallback<T>& residual,
                                     const JacobianCallback<T>& jacobian, const Vector<T>& x0,
                                     const NonlinearOptions& options) {
  require_valid(nonlinear_caller, options);
  require_finite_entries("x0", x0);
  return LevenbergMarquardt<T>(residual, jacobian, x0, options).run();
}
SKETCHLS_DETAIL_REAL_ENTRY_POINT(solve_nonlinear);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
