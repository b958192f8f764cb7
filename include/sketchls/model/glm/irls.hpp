// The loop of fit_glm: iteratively reweighted least squares (Nelder and Wedderburn, 1972).
//
// Rough steps lead to the solution. The weighted regression there gives the coefficients and all
// the statistics, and it is also the check: its fitted values must be the linear predictor that it
// started from. If they are not, exact steps go on. So a poor rough step costs only time.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <sketchls/model/glm/glm_table.hpp>
#include <sketchls/model/glm/newton_steps.hpp>
#include <sketchls/model/glm/separation.hpp>
#include <sketchls/model/glm/start.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Tells when the steps have stopped shrinking.
class Stagnation {
 public:
  /// Returns whether this step and the two before it have brought no new low.
  bool add(double size) {
    constexpr double least_shrinking = 0.9;
    constexpr double new_start = 16;  // rounding errors do not vary so much
    constexpr int most_idle_steps = 3;
    const bool is_idle = size >= least_shrinking * least_ && size <= new_start * least_;
    idle_steps_ = is_idle ? idle_steps_ + 1 : 0;
    if (!is_idle) least_ = size;
    return idle_steps_ >= most_idle_steps;
  }

 private:
  double least_ = 0;
  int idle_steps_ = 0;
};

/// It keeps references to X, the outcomes and the model, which it fills in.
template <std::floating_point T>
class Irls {
 public:
  Irls(const Predictors<T>& X, const Outcomes<T>& data, const ModelOptions& options,
       GlmModel<T>& model)
      : data_(&data),
        model_(&model),
        design_(X, data.prior, options),
        likelihood_(null_model(data, design_.has_constant(), X.cols, options.solver.ridge)),
        steps_(design_, data, likelihood_),
        search_(design_, data) {}

  /// Set if the status is Status::separated.
  Separation separation;

  void run() {
    model_->null_deviance = likelihood_.deviance();
    model_->status = likelihood_.is_in_range() ? iterate() : Status::out_of_range;
    model_->passes = design_.passes;
  }

 private:
  using Size = typename Likelihood<T>::Size;

  /// Once a step changes no η by more than this, the weights are good enough for the standard
  /// errors, and the step itself leaves the coefficients with the square of that error.
  static double tolerance() {
    return std::min<double>(16 * std::sqrt(machine_epsilon<T>), rounding_limit() / 16);
  }
  /// Steps that have stopped shrinking are taken for rounding error up to this size.
  static double rounding_limit() {
    return std::min<double>(std::pow(machine_epsilon<T>, 0.25), 1e-2);
  }

  Status iterate() {
    constexpr Index most_steps = 250;
    constexpr Index most_rough_steps = 40;
    constexpr Index early_steps = 4;
    constexpr double margin = 8;
    // The final regression squares the error, unless its weights are not Newton's.
    const bool is_gamma = data_->family == Family::gamma;
    const double aim = is_gamma ? std::pow(machine_epsilon<T>, 0.7) : tolerance();
    // Before the first step, anything may be about to change.
    Size last{1, 1};
    Stagnation stagnation;
    bool is_rough = true;
    bool expects_the_end = false;
    for (Index count = 0; count < most_steps; ++count) {
      std::optional<LinearModel<T>> fit;
      if (expects_the_end) fit = final_regression();
      is_rough = is_rough && !fit && count < most_rough_steps;
      std::optional<Direction<T>> step =
          fit ? steps_.step_to(*fit) : next_step(count, last, is_rough, count < early_steps);
      if (!step)
        return steps_.status == Status::cancelled ? steps_.status : ended_with(steps_.status);
      ++model_->steps;

      const Size size = likelihood_.size_of(*step);
      const bool has_settled = stagnation.add(size.relative) && size.relative <= rounding_limit();
      if (fit && (size.relative <= (is_gamma ? margin * aim : aim) || has_settled)) {
        const Status status = ended_with(Status::success);
        if (status == Status::success) report(std::move(*fit), *step);
        return status;
      }
      if (is_separated(search_.examine_step(step->predictor, size.absolute)))
        return Status::separated;
      if (search_.was_cancelled) return Status::cancelled;
      const double length = likelihood_.advance(*step, size, count < early_steps);
      // The first step is no Newton step, and need not lead downhill.
      const bool has_failed = length == 0 && count > 0;
      if (has_failed && !is_rough) return ended_with(Status::stalled);
      // If the steps go on shrinking at this rate, the next is well within the tolerance.
      const double rate = count > 1 ? std::min<double>(size.relative / last.relative, 1) : 1;
      expects_the_end = (has_settled && !is_rough) || margin * rate * size.relative <= aim;
      // Only exact steps show that it is rounding which keeps them from shrinking.
      if (is_rough && (has_settled || has_failed)) {
        is_rough = false;
        stagnation = {};
      }
      last = {length * size.absolute, std::max<double>(size.relative, machine_epsilon<T>)};
    }
    return ended_with(Status::iteration_limit);
  }

  std::optional<Direction<T>> next_step(Index count, const Size& last, bool& is_rough,
                                        bool is_early) {
    // The gamma family's curvature vanishes where y is far below its mean, and Newton's step then
    // overshoots. So its weights start as Fisher's, and become Newton's as the steps shrink.
    const double least_weight =
        data_->family == Family::gamma
            ? std::min<double>(last.absolute, 1) * std::min<double>(likelihood_.mean_curvature(), 1)
            : 0;
    const WorkingProblem<T> working = count == 0 && data_->family != Family::binomial
                                          ? first_problem(*data_, likelihood_)
                                          : likelihood_.newton_problem(least_weight);
    if (is_rough) {
      // A sample of the rows gains a digit in a step, as Newton's method does until this size.
      constexpr double least_early_change = 0.3;
      // The weights of the first two steps have nothing in common.
      auto step = steps_.rough(working, count == 1 ? 1 : last.absolute,
                               is_early && last.absolute > least_early_change);
      if (step || steps_.status == Status::cancelled) return step;
      is_rough = false;
    }
    return steps_.exact(working);
  }

  LinearModel<T> final_regression() {
    return steps_.regression(
        likelihood_.fisher_problem(),
        {.prior = &data_->prior, .has_unit_dispersion = data_->family != Family::gamma});
  }

  bool is_separated(std::optional<Separation> found) {
    if (!found) return false;
    separation = std::move(*found);
    return true;
  }

  // Separation may be behind any ending.
  Status ended_with(Status status) {
    if (is_separated(search_.examine_end(likelihood_))) return Status::separated;
    return search_.was_cancelled ? Status::cancelled : status;
  }

  void report(LinearModel<T> fit, const Direction<T>& last_step) {
    GlmModel<T>& model = *model_;
    fit.singletons = model.singletons;
    static_cast<LinearModel<T>&>(model) = std::move(fit);
    model.residual_standard_deviation =
        model.degrees_of_freedom > 0 ? model.residual_norm / std::sqrt(model.degrees_of_freedom)
                                     : undefined;
    model.dispersion =
        data_->family == Family::gamma ? abs_squared(model.residual_standard_deviation) : 1;
    model.deviance = likelihood_.deviance(&last_step);
    model.r_squared = model.adjusted_r_squared = model.within_r_squared = undefined;
    const double count = design_.options.frequency_weights ? data_->prior.total
                                                           : static_cast<double>(model.rows_used);
    set_r_squared(model, std::sqrt(model.deviance), std::sqrt(model.null_deviance), count,
                  design_.has_constant() ? 1 : 0);
  }

  const Outcomes<T>* data_;
  GlmModel<T>* model_;
  Design<T> design_;
  Likelihood<T> likelihood_;
  NewtonSteps<T> steps_;
  SeparationSearch<T> search_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
