// Iterative refinement with preconditioned conjugate gradients as the inner solver (SPIR; Epperly,
// Meier and Nakatsukasa). Each round starts from a freshly computed residual, which is what makes
// it backward stable. All right-hand sides share each pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <sketchls/factor/preconditioner.hpp>
#include <sketchls/solve/refine/iterate.hpp>
#include <sketchls/solve/refine/stopping_rule.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Tells the callback how far the slowest right-hand side has come, and returns whether to go on.
template <Number T>
bool report_progress(const Iterate<T>& iterate, const StoppingRule<T>& rule) {
  double fraction = 1;
  for (Index c = 0; c < std::ssize(iterate.states); ++c) {
    fraction = std::min<double>(fraction, rule.fraction_done(iterate.states[c], c));
  }
  return iterate.problem.monitor.report(fraction);
}

/// The right-hand sides that a run of conjugate gradients is still working on, one to a column.
template <Number T>
struct CgRun {
  struct State {
    Index rhs = 0;
    RhsState start;
    /// z at the start of the current window of steps.
    double checkpoint = 0;
    /// directionᴴ·M·direction.
    double direction_square = 1;
    /// The new z over the old.
    double ratio = 0;
    bool over = false;
  };
  std::vector<State> open;
  Matrix<T> gradients;
  /// Divided by z, which keeps the squares within range.
  Matrix<T> directions;
  Matrix<T> corrections;

  void drop_finished() {
    const Index kept = std::ranges::count(open, false, &State::over);
    if (kept == std::ssize(open)) return;
    for (Matrix<T>* M : {&gradients, &directions, &corrections}) {
      const Matrix<T> all = std::exchange(*M, Matrix<T>(M->rows(), kept));
      for (Index k = 0, to = 0; k < all.cols(); ++k) {
        if (!open[k].over) std::copy_n(&all(0, k), all.rows(), &(*M)(0, to++));
      }
    }
    std::erase_if(open, [](const State& cg) { return cg.over; });
  }
};

/// y += x/divisor, for a divisor whose inverse may overflow.
template <Number T>
void add_quotient(T* y, const T* x, RealOf<T> divisor, Index size) {
  if (divisor >= (std::numeric_limits<RealOf<T>>::min)())
    return add_scaled(y, x, T(1 / divisor), size);
  for (Index i = 0; i < size; ++i) y[i] += x[i] / divisor;
}

/// Solves (AᴴA + λI)·correction = gradient for each open right-hand side, and takes that step.
template <Number T>
void conjugate_gradients(Iterate<T>& iterate, const Preconditioner<T>& M, StoppingRule<T>& rule,
                         Matrix<T> gradients, Matrix<T> steps) {
  const auto real = [](double value) { return static_cast<RealOf<T>>(value); };
  const Index d = gradients.rows();
  CgRun<T> run{{}, std::move(gradients), std::move(steps), zeros<Matrix<T>>(d, iterate.X.cols())};
  auto& open = run.open;
  Matrix<T>& G = run.gradients;
  Matrix<T>& V = run.directions;
  for (Index c = 0; c < V.cols(); ++c) {
    const RhsState& state = iterate.states[c];
    open.push_back({.rhs = c,
                    .start = state,
                    .checkpoint = state.z_norm,
                    .over = state.reason != StopReason::none || state.z_norm == 0});
    for (Index j = 0; j < d && !open[c].over; ++j) V(j, c) /= real(state.z_norm);
  }
  run.drop_finished();
  // A run that gains too little in this many steps is restarted from a fresh residual.
  constexpr Index window = 24;
  for (Index count = 1; !open.empty(); ++count) {
    Pass<T> product = iterate.normal_product(V);
    const auto step = [&](Index k) -> CgStep<T> {
      return {open[k].rhs, &run.corrections(0, k), &G(0, k),
              product.squares[k] / open[k].direction_square};
    };
    for_each_column(V, [&](Index k) {
      RhsState& state = iterate.states[open[k].rhs];
      open[k].over = !is_finite(product.squares[k]) || product.squares[k] <= 0;
      if (open[k].over || !rule.allows(step(k))) return;
      const double length = state.z_norm / product.squares[k];
      add_scaled(&run.corrections(0, k), &V(0, k), T(real(length)), d);
      add_scaled(&G(0, k), &product.gradient(0, k), T(real(length)), d);
      state.r_norm =
          std::sqrt(std::max<double>(state.r_norm * state.r_norm - length * state.z_norm, 0));
    });
    product.gradient = {};
    const Preconditioned<T> next = M.solve(G);
    for (Index k = 0; k < V.cols(); ++k) {
      auto& cg = open[k];
      if (cg.over) continue;
      RhsState& state = iterate.states[cg.rhs];
      cg.ratio = next.norms[k] / std::exchange(state.z_norm, next.norms[k]);
      CgStep<T> taken = step(k);
      taken.next_step = &next.steps(0, k);
      cg.over = rule.ends_correction(state, cg.start, taken) || state.z_norm == 0;
      if (count % window == 0 && !cg.over && rule.restarts_slow_runs()) {
        cg.over = state.z_norm > std::exchange(cg.checkpoint, state.z_norm) / least_correction_gain;
      }
    }
    // The last pass allowed is kept for measuring.
    const bool stop =
        !report_progress(iterate, rule) || iterate.problem.monitor.iterations_left() <= 1;
    for_each_column(V, [&](Index k) {
      auto& cg = open[k];
      const RhsState& state = iterate.states[cg.rhs];
      cg.over = cg.over || stop;
      if (cg.over) {
        const double gain = (cg.start.r_norm - state.r_norm) * (cg.start.r_norm + state.r_norm);
        return iterate.advance(cg.rhs, &run.corrections(0, k), gain);
      }
      scale(&V(0, k), T(real(cg.ratio)), d);
      add_quotient(&V(0, k), &next.steps(0, k), real(state.z_norm), d);
      cg.direction_square = 1 + cg.ratio * cg.ratio * cg.direction_square;
    });
    run.drop_finished();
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
    Matrix<T> gradients = iterate.measure();
    auto [steps, norms] = M.solve(gradients);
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
    if (!report_progress(iterate, rule)) return Status::cancelled;

    if (rule.wants_plain_step() || monitor.iterations_left() == 1) {
      // The gain is not needed, since the residual is measured next.
      for (Index c = 0; c < steps.cols(); ++c) {
        if (iterate.states[c].reason == StopReason::none) iterate.advance(c, &steps(0, c), 0);
      }
    } else {
      conjugate_gradients(iterate, M, rule, std::move(gradients), std::move(steps));
      if (monitor.cancelled()) return Status::cancelled;
      if (const auto status = status_of(iterate.states)) return *status;
    }
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
