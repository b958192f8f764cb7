// Iterative refinement with preconditioned conjugate gradients as the inner solver (SPIR; Epperly,
// Meier and Nakatsukasa). Each round starts from a freshly computed residual, which is what makes
// it backward stable. All right-hand sides share each pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/precondition/preconditioner.hpp>
#include <sketchls/solve/iterate.hpp>
#include <sketchls/solve/stopping_rule.hpp>
#include <utility>
#include <vector>

namespace sketchls::detail {

/// Tells the callback how far the slowest right-hand side has come, and returns whether to go on.
template <Number T>
bool report_progress(const Iterate<T>& iterate) {
  double fraction = 1;
  for (const RhsState& state : iterate.states) {
    fraction = std::min<double>(fraction, StoppingRule<T>::fraction_done(state));
  }
  return iterate.problem.monitor.report(fraction);
}

/// One right-hand side within a run of conjugate gradients.
template <Number T>
struct CgState {
  Index rhs = 0;
  RhsState start;
  Vector<T> gradient;
  /// Divided by z, which keeps the squares within range.
  Vector<T> direction;
  /// directionᴴ·M·direction.
  double direction_square = 1;
  Vector<T> correction;
  /// z at the start of the current window of steps.
  double checkpoint = 0;
  bool over = false;
};

/// Solves (AᴴA + λI)·correction = gradient for each open right-hand side, and takes that step.
template <Number T>
void conjugate_gradients(Iterate<T>& iterate, const Preconditioner<T>& M, StoppingRule<T>& rule,
                         const Matrix<T>& gradients, const Matrix<T>& steps) {
  const auto real = [](double value) { return static_cast<RealOf<T>>(value); };
  const Index d = gradients.rows();
  std::vector<CgState<T>> open;
  for (Index c = 0; c < gradients.cols(); ++c) {
    const RhsState& state = iterate.states[c];
    if (state.reason != StopReason::none || state.z_norm == 0) continue;
    open.push_back({c, state, gradients.col(c), steps.col(c) / real(state.z_norm), 1,
                    Vector<T>::Zero(d), state.z_norm});
  }
  // A run that gains too little in this many steps is restarted from a fresh residual.
  constexpr Index window = 24;
  for (Index count = 1; !open.empty(); ++count) {
    Matrix<T> V(d, std::ssize(open));
    for (Index k = 0; k < V.cols(); ++k) V.col(k) = open[k].direction;
    Pass<T> product = iterate.normal_product(V);
    Matrix<T>& G = product.gradient;
    for (Index k = 0; k < V.cols(); ++k) {
      CgState<T>& cg = open[k];
      RhsState& state = iterate.states[cg.rhs];
      const double curvature = product.squares[k];
      cg.over = !is_finite(curvature) || curvature <= 0;
      const double length = cg.over ? 0 : state.z_norm / curvature;
      if (!cg.over) add_scaled(cg.correction.data(), &V(0, k), T(real(length)), d);
      if (!cg.over) add_scaled(cg.gradient.data(), &G(0, k), T(real(length)), d);
      G.col(k) = cg.gradient;
      state.r_norm =
          std::sqrt(std::max<double>(state.r_norm * state.r_norm - length * state.z_norm, 0));
    }
    const Preconditioned<T> next = M.solve(G);
    for (Index k = 0; k < V.cols(); ++k) {
      CgState<T>& cg = open[k];
      if (cg.over) continue;
      RhsState& state = iterate.states[cg.rhs];
      const double ratio = next.norms[k] / std::exchange(state.z_norm, next.norms[k]);
      // Rounding in a long correction limits what this run can reach, whatever the recurrence says.
      state.x_norm =
          std::max<double>(cg.start.x_norm, scaled_norm(cg.correction.data(), iterate.scales));
      cg.over = rule.ends_correction(state, cg.start, product.squares[k] / cg.direction_square) ||
                state.z_norm == 0;
      if (count % window == 0 && !cg.over) {
        cg.over = state.z_norm > std::exchange(cg.checkpoint, state.z_norm) / least_correction_gain;
      }
      if (cg.over) continue;
      cg.direction = next.steps.col(k) / real(state.z_norm) + real(ratio) * cg.direction;
      cg.direction_square = 1 + ratio * ratio * cg.direction_square;
    }
    // The last pass allowed is kept for measuring.
    const bool stop = !report_progress(iterate) || iterate.problem.monitor.iterations_left() <= 1;
    std::erase_if(open, [&](const CgState<T>& cg) {
      if (!stop && !cg.over) return false;
      const double r = iterate.states[cg.rhs].r_norm;
      iterate.advance(cg.rhs, cg.correction.data(), (cg.start.r_norm - r) * (cg.start.r_norm + r));
      return true;
    });
  }
}

/// Success once every right-hand side has it, and a failure as soon as one has.
inline std::optional<Status> status_of(const std::vector<RhsState>& states) {
  const auto any = [&](StopReason reason) {
    return std::ranges::any_of(states, [&](const RhsState& s) { return s.reason == reason; });
  };
  if (any(StopReason::stagnated)) return Status::stalled;
  if (any(StopReason::none)) return std::nullopt;
  return any(StopReason::needs_damping) ? Status::stalled : Status::success;
}

/// Improves the iterate until the rule is content. Unless the numbers left their range, the
/// iterate's states describe it afterwards.
template <Number T>
Status refine(Iterate<T>& iterate, const Preconditioner<T>& M, StoppingRule<T>& rule) {
  Monitor& monitor = iterate.problem.monitor;
  for (;;) {
    const Matrix<T> gradients = iterate.measure();
    const auto [steps, norms] = M.solve(gradients);
    for (Index c = 0; c < steps.cols(); ++c) {
      RhsState& state = iterate.states[c];
      if (state.reason != StopReason::none) continue;
      state.z_norm = norms[c];
      if (!is_finite(state.x_norm + state.r_norm + state.z_norm)) return Status::out_of_range;
      state.reason = rule.check(state, {c, &iterate.X(0, c), &gradients(0, c), &steps(0, c)});
      if (state.reason == StopReason::one_step_away)
        iterate.advance(c, &steps(0, c), state.z_norm * state.z_norm);
    }
    if (const auto status = status_of(iterate.states)) return *status;
    if (monitor.iterations_left() < 1) return Status::iteration_limit;
    if (!report_progress(iterate)) return Status::cancelled;

    if (rule.wants_plain_step() || monitor.iterations_left() == 1) {
      // The gain is not needed, since the residual is measured next.
      for (Index c = 0; c < steps.cols(); ++c) {
        if (iterate.states[c].reason == StopReason::none) iterate.advance(c, &steps(0, c), 0);
      }
    } else {
      conjugate_gradients(iterate, M, rule, gradients, steps);
      if (monitor.cancelled()) return Status::cancelled;
      if (const auto status = status_of(iterate.states)) return *status;
    }
  }
}

}  // namespace sketchls::detail
