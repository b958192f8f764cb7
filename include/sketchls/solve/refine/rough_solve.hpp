// A few steps of conjugate gradients on the normal equations, for an outer loop that needs only a
// digit or two and checks its own result (Dembo, Eisenstat and Steihaug, 1982).
#pragma once

#include <cmath>
#include <optional>
#include <sketchls/solve/refine/iteration.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Ends a run once the preconditioned gradient has fallen to a share of its start, or as soon as
/// the rate shows that this would take too many steps.
template <Number T>
class ForcingRule final : public StoppingRule<T> {
 public:
  ForcingRule(double forcing, double most_steps) : forcing_(forcing), most_steps_(most_steps) {}

  StopReason check(RhsState& state, const Measurement<T>& /*at*/) override { return state.reason; }
  [[nodiscard]] bool wants_plain_step() const override { return false; }
  [[nodiscard]] bool restarts_slow_runs() const override { return false; }

  bool ends_correction(RhsState& state, const RhsState& start, const CgStep<T>& /*step*/) override {
    const double left = state.z_norm / start.z_norm;
    if (left <= forcing_) state.reason = StopReason::within_forcing;
    ++steps_;
    // The gradient may well rise in the first step.
    const bool is_slow = steps_ > 1 && left > std::pow(forcing_, steps_ / most_steps_);
    return left <= forcing_ || is_slow;
  }

 private:
  double forcing_;
  double most_steps_;
  double steps_ = 0;
};

/// x ≈ (AᴴA + λI)⁻¹·gradient, for one column. M may belong to another matrix that resembles A.
/// Nothing if it is too slow, or was cancelled.
template <Number T>
std::optional<Matrix<T>> solve_roughly(const Problem<T>& problem, const Preconditioner<T>& M,
                                       Matrix<T> gradient, double forcing, double most_steps) {
  const Index d = problem.shape.cols;
  auto [steps, norms] = M.solve(gradient);
  if (!is_finite(norms[0])) return std::nullopt;
  if (norms[0] == 0) return std::move(steps);
  TallIterate<T> iterate(problem, Vector<double>::Zero(d), zeros<Matrix<T>>(d, 1));
  iterate.states[0].z_norm = norms[0];
  ForcingRule<T> rule(forcing, most_steps);
  problem.monitor.restart_iterations();
  conjugate_gradients(iterate, M, rule, std::move(gradient), std::move(steps));
  if (iterate.states[0].reason != StopReason::within_forcing || !all_finite(iterate.X))
    return std::nullopt;
  return std::move(iterate.X);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
