// Least squares in one call.
#pragma once

#include <sketchls/core/concepts.hpp>
#include <sketchls/core/options.hpp>
#include <sketchls/core/solution.hpp>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

template <OperatorLike MatA, MatrixLike Rhs>
SolutionFor<Rhs> solve_given(std::string_view caller, const MatA& A, const Rhs& b,
                             const Options& options) {
  using T = typename MatA::Scalar;
  require_matching_rows(caller, A.rows(), b.rows());
  const ThreadLimit limit(options.threads);
  Input<T> input = input_for(caller, A, options);
  const Strategy<T> strategy{.preconditioners = std::move(input.preconditioners)};
  return shaped_like<Rhs>(
      pose_and_solve<T>(caller, *input.A, hold(b).view, options, strategy).solution);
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
