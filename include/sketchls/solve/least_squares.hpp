// Least squares in Eigen's style, for right-hand sides that come one after another.
#pragma once

#include <memory>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/solve/solver.hpp>
#include <string_view>
#include <type_traits>
#include <utility>

namespace sketchls {

namespace detail {

template <OperatorLike M>
struct KeptAs {
  using Type = M;
};

/// A Ref to const may own what it shows, and a copy of the Ref would not.
template <MatrixLike Plain, int Alignment, class Stride>
struct KeptAs<Eigen::Ref<const Plain, Alignment, Stride>> {
  using Type = Plain;
};

}  // namespace detail

/// Keeps the factor of A, so that each later solve takes only the passes that refine it. Those read
/// A again: a matrix or operator that is passed by name must outlive this object and stay
/// unchanged, and so must the matrix behind a view. A temporary is kept. Copies share the factor,
/// and threads may call solve at the same time.
template <Number T>
class LeastSquares {
 public:
  using Scalar = T;

  LeastSquares() = default;

  template <class M>
    requires OperatorLike<std::remove_cvref_t<M>> && HasScalar<std::remove_cvref_t<M>, T>
  // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): the constraint rules out a copy
  explicit LeastSquares(M&& A, const Options& options = {}) {
    compute(std::forward<M>(A), options);
  }

  /// Factors A. The options hold for every solve. Throws as lstsq does, and then changes nothing.
  template <class M>
    requires OperatorLike<std::remove_cvref_t<M>> && HasScalar<std::remove_cvref_t<M>, T>
  LeastSquares& compute(M&& A, const Options& options = {}) {
    auto state = std::make_shared<State>();
    const auto attach = [&](const auto& source) {
      auto op = detail::operator_for(compute_name, source, options);
      state->A = std::make_unique<decltype(op)>(std::move(op));
    };
    if constexpr (std::is_lvalue_reference_v<M>) {
      attach(A);
    } else {
      using Kept = typename detail::KeptAs<std::remove_cvref_t<M>>::Type;
      const auto kept = std::make_shared<const Kept>(std::forward<M>(A));
      state->kept = kept;
      attach(*kept);
    }
    state->options = options;
    // Whoever keeps a factor means to use it several times, which favours an exact one.
    constexpr Index expected_solves = 8;
    const detail::ZeroBlocks<T> none(state->A->shape().rows, 0);
    state->outcome =
        detail::solve<T>(compute_name, *state->A, none, options, {.solves = expected_solves});
    state_ = std::move(state);
    return *this;
  }

  /// What lstsq(A, b, options) promises. Throws std::invalid_argument before any compute, if b does
  /// not have A's rows, or if it is not finite.
  template <MatrixLike Rhs>
    requires HasScalar<Rhs, T>
  [[nodiscard]] SolutionFor<Rhs> solve(const Rhs& b) const {
    if (!state_) detail::fail(solve_name, "compute has not been called");
    detail::require_matching_rows(solve_name, state_->A->shape().rows, b.rows());
    return detail::shaped_like<Rhs>(solve_blocks(detail::hold(b).view));
  }

  /// Eigen::Success once there is a factor.
  [[nodiscard]] Eigen::ComputationInfo info() const {
    if (!state_) return Eigen::InvalidInput;
    return summary().ok() ? Eigen::Success : Eigen::NumericalIssue;
  }

  /// The status, method, rank and condition of the factor.
  [[nodiscard]] Summary summary() const {
    return state_ ? static_cast<const Summary&>(state_->outcome.solution) : Summary{};
  }

 private:
  static constexpr std::string_view compute_name = "LeastSquares::compute";
  static constexpr std::string_view solve_name = "LeastSquares::solve";

  struct State {
    std::shared_ptr<const void> kept;
    std::unique_ptr<const detail::Operator<T>> A;
    Options options;
    detail::Outcome<T> outcome;
  };

  [[nodiscard]] Solution<detail::Matrix<T>> solve_blocks(const detail::Blocks<T>& B) const {
    const auto& [factored, attempt, adjoint] = state_->outcome;
    const detail::ThreadLimit limit(state_->options.threads);
    detail::Monitor monitor(state_->options);
    const detail::Problem<T> problem(solve_name, *state_->A, B, state_->options, monitor);
    // Row-wise accuracy needs b to take part in the QR.
    if (attempt.preconditioner.factor.is_row_wise())
      return detail::solve_row_wise(problem).solution;
    if (attempt.status == Status::success && factored.checked) {
      auto fit = adjoint ? detail::complete(detail::Problem<T>(problem, *adjoint), attempt)
                         : detail::complete(problem, attempt);
      if (fit.status != Status::stalled && fit.status != Status::out_of_range) return fit;
    }
    // The kept factor cannot serve, so this solve finds its own route.
    return detail::solve<T>(solve_name, *state_->A, B, state_->options).solution;
  }

  std::shared_ptr<const State> state_;
};

}  // namespace sketchls
