// What nonlinear_lstsq returns.
#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ostream>
#include <sketchls/core/solution.hpp>
#include <string_view>
#include <vector>

namespace sketchls {

/// Why the fit ended. The four after `not_solved` are the tests of convergence.
enum class NonlinearStatus : std::uint8_t {
  not_solved,
  zero_residual,   ///< the residuals are zero, as far as the tolerance or rounding can tell
  small_gradient,  ///< the Gauss–Newton step would change the residuals by less than the tolerance
  small_step,      ///< it would change no entry of x by more than the tolerance
  small_decrease,  ///< no step lowers the cost by more than its noise, and the gradient agrees
  step_limit,      ///< NonlinearOptions::max_steps was reached first
  cancelled,       ///< a progress callback returned false
  stalled,         ///< no step lowers the cost, though the Jacobian says that one should
  solver_failed,   ///< the Jacobian could not be factored
};

[[nodiscard]] constexpr std::string_view to_string(NonlinearStatus status) {
  constexpr std::string_view names[] = {
      "not solved",
      "converged (zero residual)",
      "converged (small gradient)",
      "converged (small step)",
      "converged (small decrease)",
      "the step limit was reached",
      "cancelled",
      "stalled (the Jacobian may be wrong, or the residuals noisy or not smooth)",
      "the Jacobian could not be factored"};
  return names[static_cast<std::size_t>(status)];
}

inline std::ostream& operator<<(std::ostream& out, NonlinearStatus status) {
  return out << to_string(status);
}

/// Look at ok() first. After a failure x is the last point that was reached. A statistic that is
/// undefined is NaN.
template <std::floating_point T>
struct NonlinearSolution {
  using Scalar = T;
  using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
  using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

  NonlinearStatus status = NonlinearStatus::not_solved;
  Vector x;
  /// At x, as the user's function gave them.
  Vector residuals;
  double residual_norm = detail::undefined;
  /// ½·Σρ(rᵢ). With the squared loss it is half the square of `residual_norm`.
  double cost = detail::undefined;

  Index steps = 0;
  /// Those that differences take count too.
  Index residual_evaluations = 0;
  Index jacobian_evaluations = 0;
  /// Of the Jacobian at x, without the columns of the entries that rest at a bound. It is unknown
  /// after a failure, and for a large sparse Jacobian if `solver.find_rank` is false.
  Index rank = Summary::unknown_rank;

  /// The rest comes with `standard_errors`. The degrees of freedom are the residuals less `rank`.
  double degrees_of_freedom = detail::undefined;
  /// residual_norm/√degrees_of_freedom.
  double residual_standard_deviation = detail::undefined;
  Eigen::VectorXd standard_errors;
  /// It is empty for a sparse Jacobian of more than 1,024 columns.
  Matrix covariance;
  /// The entries that have no standard error, in rising order. They rest at a bound, or their
  /// columns of the Jacobian depend on others, so that the data do not determine them.
  std::vector<Index> undetermined;

  /// Whether a test of convergence held. x is then a local minimum, or at least a stationary point.
  [[nodiscard]] bool ok() const {
    return status >= NonlinearStatus::zero_residual && status <= NonlinearStatus::small_decrease;
  }
};

template <std::floating_point T>
std::ostream& operator<<(std::ostream& out, const NonlinearSolution<T>& fit) {
  out << fit.status << ": steps " << fit.steps << ", evaluations " << fit.residual_evaluations
      << ", cost " << fit.cost;
  if (fit.rank != Summary::unknown_rank) out << ", rank " << fit.rank << " of " << fit.x.size();
  return out;
}

}  // namespace sketchls
