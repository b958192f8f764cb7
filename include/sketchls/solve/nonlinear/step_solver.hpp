// The step that minimises the linear model within a trust region ‖D·p‖ ≤ radius (Moré, 1978). It is
// a least-squares solution with a ridge, the damping, which is found by Newton's method.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <memory>
#include <optional>
#include <sketchls/solve/driver/kept_factorization.hpp>
#include <sketchls/solve/nonlinear/linearization.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <std::floating_point T>
struct Step {
  /// Where it leads, within the bounds.
  Vector<T> x;
  /// 0 for a Gauss–Newton step.
  double damping = 0;
  /// ‖D·p‖, before any bound cut it short.
  double length = unlimited;
  /// ‖A·p‖/unit, and the share of the cost that the model expects it to remove.
  double change = 0;
  double predicted = 0;
  /// Whether it is the model's minimum to full accuracy.
  bool is_exact = false;
  bool meets_a_bound = false;
  Index rank = Summary::unknown_rank;
  std::shared_ptr<const Factorization<T>> factorization = {};

  [[nodiscard]] bool exists() const { return length < unlimited; }
};

/// Where the steps start, and how they are measured. It keeps references.
template <std::floating_point T>
struct StepFrame {
  const Point<T>& at;
  const Box<T>& box;
  /// D. It is 0 for an entry that is held where it is.
  const Vector<double>& scales;
  double unit;

  /// x + p, for z = D·p/unit. An entry that reaches a bound equals it.
  [[nodiscard]] Vector<T> moved(const Vector<T>& x, const Matrix<T>& z) const {
    Vector<T> result = x;
    for (Index j = 0; j < x.size(); ++j) {
      if (scales[j] > 0)
        result[j] = box.clamped(j, static_cast<T>(x[j] + unit * (z(j) / scales[j])));
    }
    return result;
  }

  /// The z that leads to that side of the box.
  [[nodiscard]] T reach(const Vector<T>& side, Index j) const {
    return scales[j] > 0 ? static_cast<T>((double{side[j]} - at.x[j]) * (scales[j] / unit)) : 0;
  }

  [[nodiscard]] bool allows(const Matrix<T>& z) const {
    for (Index j = 0; j < z.rows(); ++j) {
      if (scales[j] > 0 && (z(j) < reach(box.lower, j) || z(j) > reach(box.upper, j))) return false;
    }
    return true;
  }

  /// D⁻¹·V, which takes a gradient for p to one for z, and z to p/unit.
  [[nodiscard]] Matrix<T> divided(Matrix<T> V) const {
    for (Index j = 0; j < V.rows(); ++j)
      V(j) = scales[j] > 0 ? static_cast<T>(V(j) / scales[j]) : 0;
    return V;
  }
};

/// It keeps references to all its arguments but the last.
template <std::floating_point T>
class StepSolver {
 public:
  StepSolver(const StepFrame<T>& frame, const Linearization<T>& model, const ScaledModel<T>& scaled,
             KeptFactorization<T>& kept, Options options)
      : frame_(frame),
        model_(&model),
        scaled_(&scaled),
        kept_(&kept),
        options_(std::move(options)),
        gradient_(frame.divided(model.gradient)) {}

  /// Whether sparse solves must have full accuracy, as dense ones always do.
  bool must_be_exact = false;

  [[nodiscard]] bool cancelled() const { return cancelled_; }

  /// The undamped step, within the bounds.
  const Step<T>& gauss_newton() {
    if (!bounded_gauss_newton_ || (must_be_exact && !was_exact_))
      bounded_gauss_newton_ = bounded(undamped());
    return *bounded_gauss_newton_;
  }

  /// The Gauss–Newton step if it is about as short as the radius, or else a damped one of about
  /// that length. The search starts at the damping `guess`. The step does not exist if every solve
  /// failed.
  Step<T> within(double radius, double guess) {
    // A sparse solve costs as much as a whole step, so its length may be further off.
    const double slack = model_->is_sparse() ? 2 : 1.1;
    constexpr int most_solves = 16;
    constexpr double deepest_cut = 1e-3;
    double low = 0;
    double high =
        std::min<double>(column_norm(gradient_, 0) / radius * frame_.unit, largest_damping);
    double damping =
        undamped_ && undamped_->step.length <= slack * radius ? 0 : std::min<double>(guess, high);
    Solved best;
    for (int solves = 0; solves < most_solves && !cancelled_; ++solves) {
      Solved solved = damping == 0 ? undamped() : solve_with(damping);
      const double length = solved.step.length;
      if (damping == 0 && length <= slack * radius) return gauss_newton();
      (length > radius ? low : high) = damping;
      const bool fits = length <= slack * radius && length >= radius / slack;
      const double next = fits ? damping : newton_update(solved, radius);
      if (length <= slack * radius) best = std::move(solved);
      if (fits) break;
      if (next <= low && low == 0 && !undamped_) {
        damping = 0;
      } else {
        damping = next > low && next < high
                      ? next
                      : std::max<double>(deepest_cut * high, std::sqrt(low * high));
      }
    }
    return bounded(best.step.exists() || cancelled_ ? best : solve_with(high));
  }

  /// The point that follows the curve of the residuals where the step, which led to `trial`, went
  /// straight. This is geodesic acceleration (Transtrum and Sethna, 2012), with the trial for its
  /// second derivative. Nothing if the curve is too sharp, or if it cannot make up for much of the
  /// `shortfall` in the decrease.
  std::optional<Vector<T>> corrected(const Step<T>& step, const Point<T>& trial, double shortfall) {
    if (step.meets_a_bound || !is_finite(trial.size)) return std::nullopt;
    const Matrix<T> gradient = frame_.divided(model_->correcting_gradient(frame_.at, trial));
    const std::optional<Matrix<T>> z = apply_inverse(step, gradient);
    constexpr double longest_correction = 0.375;
    constexpr double least_gain = 0.25;
    if (!z || frame_.unit * column_norm(*z, 0) > longest_correction * step.length ||
        dot(z->data(), gradient.data(), z->rows()) < least_gain * shortfall)
      return std::nullopt;
    return frame_.moved(step.x, *z);
  }

 private:
  /// With it, a step changes the cost by less than rounding does.
  static constexpr double largest_damping = 1 / (machine_epsilon<T> * machine_epsilon<T>);

  struct Solved {
    Step<T> step = {};
    Matrix<T> z = {};
  };

  const Solved& undamped() {
    if (!undamped_ || (must_be_exact && !was_exact_)) {
      undamped_ = solve_with(0);
      was_exact_ = must_be_exact || undamped_->step.is_exact;
      bounded_gauss_newton_.reset();
    }
    return *undamped_;
  }

  Solved solve_with(double damping) {
    // An exact factor meets it in one step. A smaller fall of the gradient would let a poor
    // preconditioner stop while most of the error remains.
    constexpr double forcing = 1e-5;
    options_.ridge = damping;
    Monitor monitor(options_);
    Problem<T> problem = scaled_->problem(options_, monitor);
    Strategy<T> strategy{.preconditioners = model_->jacobian.preconditioners};
    if (!model_->is_sparse()) strategy.need = Need::inverse;
    if (model_->is_sparse() && !must_be_exact)
      problem.forcing = std::max<double>(forcing, std::sqrt(machine_epsilon<T>));
    auto [fit, factorization] = kept_->factorize_and_solve(problem, strategy);
    cancelled_ = cancelled_ || monitor.cancelled();
    Solved solved{{}, std::move(fit.x)};
    Step<T>& step = solved.step;
    step.damping = damping;
    step.is_exact = fit.ok() && (problem.forcing == 0 || fit.method != Method::iterative);
    step.rank = step.is_exact ? fit.rank : Summary::unknown_rank;
    step.factorization = std::move(factorization);
    predict(step, solved.z);
    // An iteration that was cut short still leads downhill.
    const double length = frame_.unit * column_norm(solved.z, 0);
    if ((fit.ok() || step.predicted > 0) && is_finite(length)) step.length = length;
    return solved;
  }

  void predict(Step<T>& step, const Matrix<T>& z) const {
    const Operator<T>& A = scaled_->A();
    const double square =
        A.pass(RightHandSides<T>::zero(A.shape().rows, 1), z, std::nullopt).squares[0];
    step.change = std::sqrt(square);
    // Without a bound, the second form is the first. It has no terms that cancel.
    const double slope = dot(gradient_.data(), z.data(), z.rows());
    step.predicted = step.meets_a_bound || !step.is_exact
                         ? 2 * slope - square
                         : square + 2 * step.damping * abs_squared(column_norm(z, 0));
  }

  // Sets where the step leads. If that is outside the box, it solves again with the bounds.
  Step<T> bounded(const Solved& solved) {
    Step<T> step = solved.step;
    if (!step.exists()) return step;
    if (frame_.allows(solved.z)) {
      step.x = frame_.moved(frame_.at.x, solved.z);
      return step;
    }
    const Index d = solved.z.rows();
    Vector<T> lower(d);
    Vector<T> upper(d);
    for (Index j = 0; j < d; ++j) {
      lower[j] = frame_.reach(frame_.box.lower, j);
      upper[j] = frame_.reach(frame_.box.upper, j);
    }
    options_.ridge = step.damping;
    Monitor monitor(options_);
    const Problem<T> problem = scaled_->problem(options_, monitor);
    const Solution<Matrix<T>> fit = BoundedSolver<T>(problem, lower, upper).solve_step();
    cancelled_ = cancelled_ || fit.status == Status::cancelled;
    step.is_exact = fit.ok();
    step.meets_a_bound = true;
    predict(step, fit.x);
    step.x = frame_.moved(frame_.at.x, fit.x);
    for (Index j = 0; j < d; ++j) {
      if (fit.x(j) < 0 && fit.x(j) == lower[j]) step.x[j] = frame_.box.lower[j];
      if (fit.x(j) > 0 && fit.x(j) == upper[j]) step.x[j] = frame_.box.upper[j];
    }
    return step;
  }

  // (AᴴA + damping·I)⁻¹·gradient to a digit, by the factorization of that step.
  std::optional<Matrix<T>> apply_inverse(const Step<T>& step, const Matrix<T>& gradient) {
    constexpr double forcing = 1e-2;
    constexpr double most_steps = 64;
    if (!step.exists() || !KeptFactorization<T>::can_precondition(*step.factorization))
      return std::nullopt;
    options_.ridge = step.damping;
    Monitor monitor(options_);
    const Problem<T> problem = scaled_->problem(options_, monitor);
    auto solution = solve_roughly(problem, *step.factorization, gradient, forcing, most_steps);
    cancelled_ = cancelled_ || monitor.cancelled();
    return solution;
  }

  // 1/length is nearly linear in the damping (Hebden, 1973).
  double newton_update(const Solved& solved, double radius) {
    const Step<T>& step = solved.step;
    if (!step.exists() || step.length == 0) return 0;
    const Matrix<T> direction = solved.z / static_cast<T>(column_norm(solved.z, 0));
    const std::optional<Matrix<T>> image = apply_inverse(step, direction);
    const double slope = image ? dot(direction.data(), image->data(), direction.rows()) : 0;
    const double excess = step.length / radius;
    return slope > 0 ? step.damping + (excess - 1) / slope : step.damping * excess * excess;
  }

  StepFrame<T> frame_;
  const Linearization<T>* model_;
  const ScaledModel<T>* scaled_;
  KeptFactorization<T>* kept_;
  Options options_;
  Matrix<T> gradient_;
  std::optional<Solved> undamped_;
  std::optional<Step<T>> bounded_gauss_newton_;
  /// Whether `undamped_` is as exact as it can be made.
  bool was_exact_ = false;
  bool cancelled_ = false;
};

/// The Gauss–Newton step by conjugate gradients, with the factorization of an earlier Jacobian that
/// had the same scales. Nothing if a new factorization would be sooner, or the step leaves the box.
template <std::floating_point T>
std::optional<Step<T>> step_with_old_factor(const StepFrame<T>& frame,
                                            const Linearization<T>& model,
                                            const KeptFactorization<T>& kept, Monitor& monitor,
                                            const Options& options) {
  // D⁻¹·M⁻¹·D⁻¹, which spares the Jacobian a scaled copy.
  struct Unscaled final : Preconditioner<T> {
    const StepFrame<T>* frame;
    const Preconditioner<T>* M;
    [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
      Preconditioned<T> result = M->solve(frame->divided(G));
      result.steps = frame->divided(std::move(result.steps));
      return result;
    }
    [[nodiscard]] Preconditioning kind() const override { return M->kind(); }
  };
  constexpr double forcing = 0.03;
  const Shape shape = model.A().shape();
  const double most_steps = kept.worth_in_steps(shape);
  if (most_steps == 0) return std::nullopt;
  Unscaled M;
  M.frame = &frame;
  M.M = kept.get();
  const ZeroBlocks<T> none(shape.rows, 0);
  const Problem<T> problem(nonlinear_caller, model.A(), none, options, monitor);
  std::optional<Matrix<T>> z = solve_roughly<T>(problem, M, model.gradient, forcing, most_steps);
  if (!z) return std::nullopt;
  Step<T> step;
  step.predicted = std::max<double>(dot(z->data(), model.gradient.data(), shape.cols), 0);
  step.change = std::sqrt(step.predicted);
  for (Index j = 0; j < shape.cols; ++j) (*z)(j) = static_cast<T>((*z)(j)*frame.scales[j]);
  if (!frame.allows(*z)) return std::nullopt;
  step.length = frame.unit * column_norm(*z, 0);
  step.x = frame.moved(frame.at.x, *z);
  return step;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
