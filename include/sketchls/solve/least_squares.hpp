// Least squares in Eigen's style, for right-hand sides that come one after another.
#pragma once

#include <memory>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <string_view>
#include <type_traits>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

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

/// Keeps the factor or the preconditioner of A, so that each later solve takes only the passes that
/// refine it. Those read A again: a matrix or operator that is passed by name must outlive this
/// object and stay unchanged, and so must the matrix behind a view. A temporary is kept. Copies
/// share the factor, and threads may call solve at the same time.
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
    const detail::ThreadLimit limit(options.threads);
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
    state->ladder = detail::ladder_for<std::remove_cvref_t<M>>();
    state->solved = detail::solve_any<T>(compute_name, *state->A, none, options, state->ladder,
                                         {.solves = expected_solves});
    state_ = std::move(state);
    return *this;
  }

  /// What lstsq(A, b, options) promises. Throws std::invalid_argument before any compute, if b does
  /// not have A's rows, or if it is not finite.
  template <MatrixLike Rhs>
    requires HasScalar<Rhs, T>
  [[nodiscard]] SolutionFor<Rhs> solve(const Rhs& b) const {
    return detail::shaped_like<Rhs>(solve_blocks(solve_name, detail::hold(b).view, nullptr));
  }

  /// The same x as solve(b), in fewer steps if x0 is close to it. A wide A makes no use of x0.
  /// Throws as solve does, and if x0 does not have the size of x or is not finite.
  template <MatrixLike Rhs, MatrixLike Guess>
    requires HasScalar<Rhs, T> && HasScalar<Guess, T>
  [[nodiscard]] SolutionFor<Rhs> solve_with_guess(const Rhs& b, const Guess& x0) const {
    const auto guess = detail::hold(x0);
    return detail::shaped_like<Rhs>(
        solve_blocks("LeastSquares::solve_with_guess", detail::hold(b).view, &guess.view));
  }

  /// Eigen::Success once there is a factor.
  [[nodiscard]] Eigen::ComputationInfo info() const {
    if (!state_) return Eigen::InvalidInput;
    return summary().ok() ? Eigen::Success : Eigen::NumericalIssue;
  }

  /// The status, method, rank and condition of the factor.
  [[nodiscard]] Summary summary() const {
    return state_ ? static_cast<const Summary&>(state_->solved.outcome.solution) : Summary{};
  }

 private:
  static constexpr std::string_view compute_name = "LeastSquares::compute";
  static constexpr std::string_view solve_name = "LeastSquares::solve";

  struct State {
    std::shared_ptr<const void> kept;
    std::unique_ptr<const detail::Operator<T>> A;
    Options options;
    detail::LadderMaker<T> ladder;
    detail::Solved<T> solved;
  };

  [[nodiscard]] Solution<detail::Matrix<T>> solve_blocks(std::string_view caller,
                                                         const detail::Blocks<T>& B,
                                                         const detail::Blocks<T>* guess) const {
    if (!state_) detail::fail(caller, "compute has not been called");
    const detail::Shape shape = state_->A->shape();
    detail::require_matching_rows(caller, shape.rows, B.rows());
    const detail::ThreadLimit limit(state_->options.threads);
    detail::Monitor monitor(state_->options);
    detail::Problem<T> problem(caller, *state_->A, B, state_->options, monitor);
    if (guess != nullptr) {
      if (guess->rows() != shape.cols || guess->cols() != B.cols()) {
        detail::fail(caller, "x0 is ", guess->rows(), detail::times_sign, guess->cols(),
                     " but x is ", shape.cols, detail::times_sign, B.cols());
      }
      detail::require_finite(caller, "x0", *guess);
      problem.guess = guess;
    }
    const auto& [factored, attempt, adjoint] = state_->solved.outcome;
    // Row-wise accuracy needs b to take part in the QR.
    if (attempt.preconditioner.factor.is_row_wise())
      return detail::solve_row_wise(problem).solution;
    const auto& iterative = state_->solved.iterative;
    if (factored.checked && (iterative ? factored.ok() : attempt.status == Status::success)) {
      auto fit = iterative ? iterative->solve(problem)
                 : adjoint ? detail::complete(detail::Problem<T>(problem, *adjoint), attempt)
                           : detail::complete(problem, attempt);
      // This b may need a better preconditioner than the probe did.
      const bool slow = iterative && fit.status == Status::iteration_limit;
      if (fit.status != Status::stalled && fit.status != Status::out_of_range && !slow) return fit;
    }
    // What was kept cannot serve, so this solve finds its own way.
    return detail::solve_any<T>(caller, *state_->A, B, state_->options, state_->ladder)
        .outcome.solution;
  }

  std::shared_ptr<const State> state_;
};

}  // namespace sketchls::inline SKETCHLS_ABI
