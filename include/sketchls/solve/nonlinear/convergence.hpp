// Whether a point is a minimum. Every test looks at the undamped step or at the gradient, so a
// trust region that has shrunk proves nothing by itself.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <sketchls/solve/nonlinear/nonlinear_solution.hpp>
#include <sketchls/solve/nonlinear/step_solver.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <std::floating_point T>
class ConvergenceTests {
  static constexpr double u = machine_epsilon<T>;

 public:
  ConvergenceTests(const Point<T>& start, double tolerance)
      : tolerance_(tolerance > 0 ? tolerance : two_thirds_of_digits<T>()),
        x0_(start.x),
        first_size_(start.size) {}

  /// Takes in a new Jacobian, whose columns have those norms.
  void measure(const Point<T>& at, const Linearization<T>& model, Vector<double> norms) {
    norms_ = std::move(norms);
    share_ = 1;
    if (!model.has_wild_residuals()) return;
    // The floor keeps the other residuals from passing for rounding error.
    constexpr double margin = 8192;
    double share = margin * rounding_of_x(at);
    const Vector<double> terms = model.gradient_terms();
    for (Index j = 0; j < terms.size(); ++j) {
      if (norms_[j] > 0) share = std::max<double>(share, terms[j] / norms_[j]);
    }
    if (share > 0) share_ = std::min<double>(share, 1);
  }

  /// The share of the cost that rounding may change.
  [[nodiscard]] double noise(const Point<T>& at) const {
    return roundings * share_ * (u * share_ + rounding_of_x(at));
  }

  /// A step that is predicted to remove no more than this share of the cost is not worth taking, or
  /// cannot be judged by the cost.
  [[nodiscard]] double resolution(const Point<T>& at) const {
    return std::max<double>(noise(at), abs_squared(tolerance_ * share_));
  }

  /// A change of the cost by no more than this share may be noise, even if rounding x does not
  /// explain it.
  [[nodiscard]] double doubtful_change(const Point<T>& at) const {
    return std::max<double>(noise(at), two_thirds_of_digits<T>() * share_ * share_);
  }

  /// The scales D for which a change of each entry by its own size, or by 1, is as long as the
  /// residuals.
  [[nodiscard]] Vector<double> plain_scales(const Point<T>& at) const {
    Vector<double> scales(at.x.size());
    for (Index j = 0; j < scales.size(); ++j)
      scales[j] = share_ * at.size / std::max<double>({std::abs(at.x[j]), std::abs(x0_[j]), 1});
    return scales;
  }

  /// Whether rounding x could change the residuals by much of their norm.
  [[nodiscard]] bool is_rounding_error(const Point<T>& at) const {
    constexpr double much = 1.0 / 16;
    return roundings * rounding_of_x(at) >= much;
  }

  /// Whether it could account for all of it.
  [[nodiscard]] bool is_all_rounding(const Point<T>& at) const {
    return roundings * rounding_of_x(at) >= 1;
  }

  /// Whether each residual is small beside its own terms. Their norm may be small beside a few huge
  /// terms, and yet hold much that x could remove.
  [[nodiscard]] bool has_zero_rows(const Point<T>& at, const Linearization<T>& model) const {
    constexpr Index probes = 4;
    Matrix<T> moves = probe<T>(at.x.size(), probes);
    for (Index c = 0; c < probes; ++c) {
      for (Index j = 0; j < moves.rows(); ++j)
        moves(j, c) *= std::max<T>(std::abs(at.x[j]), typical(j));
    }
    auto terms = zeros<Matrix<T>>(at.residuals.size(), probes);
    model.jacobian.A->multiply(tile_of(terms), tile_of(moves), 1);
    Vector<T> largest(terms.rows());
    largest_in_rows<T>(largest.data(), tile_of(terms));
    for (Index i = 0; i < terms.rows(); ++i) {
      if (std::abs(at.residuals[i]) > std::sqrt(u) * largest[i]) return false;
    }
    return true;
  }

  /// The test that the Gauss–Newton step passes, if any.
  [[nodiscard]] std::optional<NonlinearStatus> passed_by(const Step<T>& step, const Point<T>& at,
                                                         const Linearization<T>& model) const {
    if (!step.exists()) return std::nullopt;
    // A solution at 0 has no digits to converge. So once the residuals have all but vanished, an
    // entry is judged against a trace of its starting value.
    const double trace = std::min<double>(tolerance_, two_thirds_of_digits<T>());
    const bool has_vanished = at.size <= trace * trace * first_size_;
    const bool is_short =
        changes_no_entry(step, at, tolerance_, 0) || step.change <= rounding_of_x(at);
    const bool may_be_zero = (is_short && is_rounding_error(at)) ||
                             (has_vanished && changes_no_entry(step, at, tolerance_, trace));
    if (may_be_zero && has_zero_rows(at, model))
      return has_vanished || is_all_rounding(at) ? NonlinearStatus::zero_residual
                                                 : NonlinearStatus::small_step;
    if (step.change <= tolerance_ * share_) return NonlinearStatus::small_gradient;
    return is_short && !is_rounding_error(at) ? std::optional(NonlinearStatus::small_step)
                                              : std::nullopt;
  }

  /// For a point from which no step lowers the cost: whether noise in the residuals explains that.
  [[nodiscard]] bool is_within_noise(const Step<T>& gauss_newton, const Point<T>& at) const {
    // Bates and Watts (1981) would stop at a step that is far below the standard errors.
    constexpr double share_of_error = 1e-2;
    constexpr double margin = 8;
    const auto n = static_cast<double>(at.residuals.size());
    return gauss_newton.exists() && !is_rounding_error(at) &&
           (gauss_newton.change <= share_of_error * share_ / std::sqrt(n) ||
            gauss_newton.predicted <= margin * noise(at) ||
            changes_no_entry(gauss_newton, at, margin * std::sqrt(u), 0));
  }

  /// The same for a minimum with large residuals and a singular Jacobian, where the Gauss–Newton
  /// step stays long. The terms of each entry of the gradient then cancel, or else are so small
  /// that doubling that entry of x would hardly change the cost (Dennis and Schnabel, 1983).
  [[nodiscard]] bool is_stationary(const Linearization<T>& model, const StepFrame<T>& frame) const {
    // Rounding of the cost hides a slope of about √u, times the root of the curvature that the
    // model lacks.
    constexpr double hidden_slope = 1e-4;
    const double most = std::max<double>({hidden_slope, std::cbrt(u), tolerance_});
    const Vector<double> terms = model.gradient_terms();
    const Vector<double> plain = plain_scales(frame.at);
    for (Index j = 0; j < terms.size(); ++j) {
      const double size =
          std::max<double>(std::min<double>(terms[j], norms_[j]), share_ * plain[j]);
      if (frame.scales[j] > 0 && std::abs(model.gradient(j)) > most * size) return false;
    }
    return true;
  }

 private:
  static constexpr double roundings = 8;

  [[nodiscard]] T typical(Index j) const { return x0_[j] != 0 ? std::abs(x0_[j]) : 1; }

  // How much the residuals change, relative to their size, when x is rounded.
  [[nodiscard]] double rounding_of_x(const Point<T>& at) const {
    return at.size > 0 ? u * (scaled_norm(at.x.data(), norms_) / at.size) : 1;
  }

  [[nodiscard]] bool changes_no_entry(const Step<T>& step, const Point<T>& at, double tolerance,
                                      double trace) const {
    for (Index j = 0; j < at.x.size(); ++j) {
      const double size = std::max<double>(std::abs(at.x[j]), trace * typical(j));
      if (std::abs(step.x[j] - at.x[j]) > tolerance * size) return false;
    }
    return true;
  }

  double tolerance_;
  Vector<T> x0_;
  double first_size_;
  /// Of the columns of the last Jacobian that was measured.
  Vector<double> norms_;
  /// The share of the residuals' size that the tests are relative to. It is 1, unless most of that
  /// size lies in a few rows on which x has next to no effect, such as wild outliers under a robust
  /// loss.
  double share_ = 1;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
