// Least squares in one call.
#pragma once

#include <sketchls/core/concepts.hpp>
#include <sketchls/core/options.hpp>
#include <sketchls/core/solution.hpp>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <sketchls/solve/driver/small_solver.hpp>
#include <string_view>
#include <type_traits>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

template <OperatorLike MatA, MatrixLike Rhs>
bool is_small_problem(const MatA& A, const Rhs& b, const Options& options) {
  return DenseLike<MatA> && DenseLike<Rhs> &&
         is_small_problem<typename MatA::Scalar>(A.rows(), A.cols(), b.cols(), options);
}

/// Returns whether it has written x and the summary. is_small_problem must hold.
template <OperatorLike MatA, MatrixLike Rhs, Number T>
bool try_small([[maybe_unused]] std::string_view caller, [[maybe_unused]] const MatA& A,
               [[maybe_unused]] const Rhs& b, [[maybe_unused]] Tile<T> x,
               [[maybe_unused]] const Options& options, [[maybe_unused]] Summary& summary) {
  if constexpr (DenseLike<MatA> && DenseLike<Rhs>) {
    require_valid(caller, options);
    constexpr Index d = MatA::ColsAtCompileTime;
    constexpr auto solve = [] {
      if constexpr (d > 0 && d <= most_small_cols) {
        return solve_small_with<T, d>;
      } else {
        return solve_small<T>;
      }
    }();
    if (!solve(hold(A).view.tile(), hold(b).view.tile(), x, summary)) return false;
    summary.seed = options.seed;
    return true;
  } else {
    return false;
  }
}

template <OperatorLike MatA, MatrixLike Rhs, Number T = typename MatA::Scalar>
Solution<Matrix<T>> solve_by_driver(std::string_view caller, const MatA& A, const Rhs& b,
                                    const Options& options) {
  const ThreadLimit limit(options.threads);
  Input<T> input = input_for(caller, A, options);
  const Strategy<T> strategy{.preconditioners = std::move(input.preconditioners)};
  return pose_and_solve<T>(caller, *input.A, hold(b).view, options, strategy).solution;
}

template <OperatorLike MatA, MatrixLike Rhs>
SolutionFor<Rhs> solve_given(std::string_view caller, const MatA& A, const Rhs& b,
                             const Options& options) {
  require_matching_rows(caller, A.rows(), b.rows());
  if (is_small_problem(A, b, options)) {
    SolutionFor<Rhs> fit;
    fit.x.resize(A.cols(), b.cols());
    if (try_small(caller, A, b, tile_of(fit.x), options, fit)) return fit;
  }
  return shaped_like<Rhs>(solve_by_driver(caller, A, b, options));
}

}  // namespace detail

/// The x of least norm that minimises ‖Ax − b‖, as accurate as Householder QR's; or, with an
/// `epsilon`, an x that is checked to be within 1 + ε of the least residual. b may have several
/// columns. A dense A is read a few times and not copied, unless it is an expression or is wide
/// with a few columns that dwarf the others. Where the x of least norm would fit badly, the result
/// is another minimiser, and says so in `least_norm`.
/// Throws std::invalid_argument if the sizes differ, an option is out of range, an entry is not
/// finite, or the d×d factor of a dense A would not fit `max_memory`.
template <OperatorLike MatA, MatrixLike Rhs>
  requires HasScalar<Rhs, typename MatA::Scalar>
[[nodiscard]] SolutionFor<Rhs> lstsq(const MatA& A, const Rhs& b, const Options& options = {}) {
  return detail::solve_given("lstsq", A, b, options);
}

/// lstsq for a hot loop: it writes to the caller's x, which must have the right size, and does not
/// allocate if A is small, tall and of full rank, and the options leave the solve as it is. Small
/// means at most 16 columns, and about 32 KB with b. It throws as lstsq does, with x unchanged.
template <OperatorLike MatA, MatrixLike Rhs, detail::Writable X>
  requires HasScalar<Rhs, typename MatA::Scalar> &&
           HasScalar<std::remove_cvref_t<X>, typename MatA::Scalar>
[[nodiscard]] Summary lstsq_into(const MatA& A, const Rhs& b, X&& x, const Options& options = {}) {
  using T = typename MatA::Scalar;
  detail::require_matching_rows("lstsq_into", A.rows(), b.rows());
  if (x.rows() != static_cast<Index>(A.cols()) || x.cols() != b.cols()) {
    detail::fail("lstsq_into", "x is ", x.rows(), detail::times_sign, x.cols(), " but must be ",
                 A.cols(), detail::times_sign, b.cols());
  }
  Summary summary;
  detail::change_entries(x, [&](detail::Tile<T> out) {
    if (detail::is_small_problem(A, b, options) &&
        detail::try_small("lstsq_into", A, b, out, options, summary)) {
      return;
    }
    const auto fit = detail::solve_by_driver("lstsq_into", A, b, options);
    detail::copy_tile(out, detail::tile_of(fit.x));
    summary = static_cast<const Summary&>(fit);
  });
  return summary;
}

/// x = A⁺b by Householder QR, in 2nd² operations: lstsq with Method::direct and no `epsilon`.
template <OperatorLike MatA, MatrixLike Rhs>
  requires HasScalar<Rhs, typename MatA::Scalar>
[[nodiscard]] SolutionFor<Rhs> direct_solve(const MatA& A, const Rhs& b, Options options = {}) {
  detail::require_valid("direct_solve", options);
  options.method = Method::direct;
  options.epsilon = 0;
  return detail::solve_given("direct_solve", A, b, options);
}

}  // namespace sketchls::inline SKETCHLS_ABI
