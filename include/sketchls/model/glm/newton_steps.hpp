// Newton's steps for a generalised linear model. The exact one is a weighted regression. A rough
// one costs a fraction of that, and serves as well until the last digits.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <sketchls/model/glm/design.hpp>
#include <sketchls/model/glm/likelihood.hpp>
#include <sketchls/solve/driver/kept_factorization.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps references to its arguments.
template <std::floating_point T>
class NewtonSteps {
 public:
  NewtonSteps(Design<T>& design, const Outcomes<T>& data, const Likelihood<T>& likelihood)
      : design_(&design),
        data_(&data),
        likelihood_(&likelihood),
        ridge_(design.options.solver.ridge) {}

  /// Why the last step does not exist.
  Status status = Status::success;

  /// The regression of η plus the working response, whose fitted values are the next η.
  LinearModel<T> regression(const WorkingProblem<T>& working, const FitPurpose<T>& purpose) {
    const Vector<T>& predictor = likelihood_->predictor();
    LinearModel<T> model =
        design_->regress(data_->each([&](Index i) { return predictor[i] + working.response(i); }),
                         working.weights, purpose);
    status = model.status;
    return model;
  }

  /// From the current η to that regression's.
  std::optional<Direction<T>> step_to(const LinearModel<T>& model) {
    return difference(model, likelihood_->coefficients(), likelihood_->predictor());
  }

  std::optional<Direction<T>> exact(const WorkingProblem<T>& working) {
    return step_to(regression(working, {.is_step = true}));
  }

  /// `change` is the most that any η has moved since the last step.
  std::optional<Direction<T>> rough(const WorkingProblem<T>& working, double change,
                                    bool is_early) {
    drift_ += change;
    return design_->has_effects() ? rough_with_effects(working)
                                  : rough_without_effects(working, is_early);
  }

 private:
  /// The share of a step that a rough solve may get wrong.
  static constexpr double forcing = 0.02;

  std::optional<Direction<T>> difference(const LinearModel<T>& model, const Vector<T>& coefficients,
                                         const Vector<T>& predictor) {
    if (!model.ok()) return std::nullopt;
    Direction<T> step{model.coefficients, design_->fitted_values(model)};
    add_scaled(step.coefficients.data(), coefficients.data(), T(-1), coefficients.size());
    add_scaled(step.predictor.data(), predictor.data(), T(-1), predictor.size());
    return checked(std::move(step));
  }

  std::optional<Direction<T>> checked(Direction<T> step) {
    for (Index i = 0; i < data_->rows() && data_->prior.positive < data_->rows(); ++i) {
      if (!data_->uses(i)) step.predictor[i] = 0;
    }
    if (all_finite(step.predictor.data(), step.predictor.size())) return step;
    status = Status::out_of_range;
    return std::nullopt;
  }

  // A ridge acts on the coefficients and not on their change, so the regression must then be for
  // the new coefficients. This is where it starts.
  [[nodiscard]] Vector<T> origin() const {
    return ridge_ > 0 ? likelihood_->coefficients() : Vector<T>::Zero(design_->X.cols).eval();
  }

  // The effects on X are carried from step to step, and each step improves them a little
  // (Correia, Guimarães and Zylkin, 2020).
  std::optional<Direction<T>> rough_with_effects(const WorkingProblem<T>& working) {
    const Vector<T> start = origin();
    const Vector<T> base = design_->combination(start, 0);
    const LinearModel<T> model =
        design_->regress(data_->each([&](Index i) { return base[i] + working.response(i); }),
                         working.weights, {.is_step = true, .forcing = forcing});
    status = model.status;
    return difference(model, start, base);
  }

  // About their weighted means, the columns are orthogonal to the intercept.
  std::optional<Direction<T>> rough_without_effects(const WorkingProblem<T>& working,
                                                    bool is_early) {
    const Index d = design_->X.cols;
    const Index n = data_->rows();
    const bool has_intercept = design_->options.intercept;
    const RowWeights<T>& weights = working.weights;
    Matrix<T> both(n, 2);
    const double total_score =
        data_->template sum<double>([&](double& sum, Index i) { sum += working.scores[i]; });
    std::copy_n(working.scores.data(), n, both.data());
    for (Index i = 0; i < n; ++i) both(i, 1) = weights.roots[i] * weights.roots[i];
    Matrix<T> sums = zeros<Matrix<T>>(d, 2);
    if (!adjoint_) adjoint_ = design_->shifted().adjoint();
    adjoint_->multiply(tile_of(sums), tile_of(both), 1);
    ++design_->passes;

    const double growth = std::sqrt(weights.total / data_->prior.total);
    Moments<T> moments{design_->shifts, growth * design_->moments.norms,
                       growth * design_->moments.spreads};
    Matrix<T> gradient(d, 1);
    Vector<T> means(d);
    for (Index j = 0; j < d; ++j) {
      means[j] = has_intercept ? static_cast<T>(sums(j, 1) / weights.total) : 0;
      moments.centres[j] += means[j];
      gradient(j) = static_cast<T>(sums(j, 0) - means[j] * total_score -
                                   ridge_ * likelihood_->coefficients()[j]);
    }
    const double mean_response = has_intercept ? total_score / weights.total : 0;
    const std::optional<Matrix<T>> change =
        solve_centred(working, moments, mean_response, gradient, is_early);
    if (!change) return std::nullopt;
    Direction<T> step{*change, {}};
    step.predictor = design_->combination(step.coefficients,
                                          mean_response - dot(means.data(), change->data(), d));
    return checked(std::move(step));
  }

  // By the first of these that will do: the old factor alone, conjugate gradients with it, a new
  // dense factor alone, and the driver's loose solve.
  std::optional<Matrix<T>> solve_centred(const WorkingProblem<T>& working,
                                         const Moments<T>& moments, double mean_response,
                                         const Matrix<T>& gradient, bool is_early) {
    // No weight has changed by more than this share, so neither has the step.
    const bool is_current = drift_ <= forcing && kept_.get() != nullptr &&
                            kept_.get()->route.method != Method::sketch &&
                            kept_.get()->dense() != nullptr;
    if (is_current) return kept_.get()->solve(gradient).steps;

    const RowWeights<T>& weights = working.weights;
    const auto A = design_->X.centred(weights, moments);
    const Shape shape = A->shape();
    const bool needs_no_rhs = shape.storage == Storage::dense && shape.rows > shape.cols;
    Options options = design_->options.solver;
    // For such an epsilon the planner may factor a sample of the rows.
    constexpr double epsilon_of_a_sample = 1e-3;
    options.epsilon = needs_no_rhs && is_early ? epsilon_of_a_sample : 0;
    Monitor monitor(options);
    const auto posed = [&](const Blocks<T>& b) {
      Problem<T> problem(glm_caller, *A, b, options, monitor);
      const Totals<T> totals{weights.positive, weights.total, moments.centres, moments.norms};
      problem.request = centred_request(totals, design_->options);
      problem.forcing = forcing;
      return problem;
    };
    const ZeroBlocks<T> none(shape.rows, 0);
    const Strategy<T> strategy{.preconditioners = design_->X.preconditioners()};
    std::optional<Matrix<T>> change;
    if (const double most_steps = kept_.worth_in_steps(shape); most_steps > 0)
      change = solve_roughly<T>(posed(none), *kept_.get(), gradient, forcing, most_steps);
    if (!change && !monitor.cancelled()) {
      drift_ = 0;
      if (needs_no_rhs) {
        (void)kept_.factorize_and_solve(posed(none), strategy);
        if (kept_.get() != nullptr) change = kept_.get()->solve(gradient).steps;
      } else {
        const Vector<T> start = origin();
        Vector<T> response = data_->each(
            [&](Index i) { return weights.roots[i] * (working.response(i) - mean_response); });
        if (ridge_ > 0) A->multiply(tile_of(response), tile_of(start), 1);
        const DenseBlocks<T> b(tile_of(response));
        const DenseBlocks<T> guess(tile_of(start));
        Problem<T> problem = posed(b);
        problem.guess = &guess;
        Solution<Matrix<T>> fit = kept_.factorize_and_solve(problem, strategy).solution;
        add_tile(tile_of(fit.x), tile_of(start), -1);
        if (fit.ok()) change = std::move(fit.x);
      }
    }
    design_->passes += monitor.passes();
    status = monitor.cancelled() ? Status::cancelled : change ? Status::success : Status::stalled;
    return monitor.cancelled() ? std::nullopt : change;
  }

  Design<T>* design_;
  const Outcomes<T>* data_;
  const Likelihood<T>* likelihood_;
  double ridge_;
  std::unique_ptr<const Operator<T>> adjoint_;
  KeptFactorization<T> kept_;
  /// The most that any η has moved since that factorization.
  double drift_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
