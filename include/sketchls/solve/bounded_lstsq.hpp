// Least squares with bounds on x.
#pragma once

#include <concepts>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/solve/bounds/bounded_solver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <string_view>
#include <type_traits>

namespace sketchls::inline SKETCHLS_ABI {

/// One bound for every entry of x, or an Eigen vector of T with one for each.
template <class B, class T>
concept BoundsFor = std::is_arithmetic_v<B> || (DenseLike<B> && HasScalar<B, T>);

namespace detail {

template <std::floating_point T, BoundsFor<T> Limits>
Vector<T> bounds_of(std::string_view caller, const char* name, const Limits& bounds, Index d) {
  if constexpr (std::is_arithmetic_v<Limits>) {
    return Vector<T>::Constant(d, static_cast<T>(bounds));
  } else {
    if (bounds.rows() != d || bounds.cols() != 1) {
      fail(caller, "A has ", d, " columns but ", name, " is ", bounds.rows(), times_sign,
           bounds.cols());
    }
    Vector<T> copy(d);
    copy_tile(tile_of(copy), hold(bounds).view.tile());
    return copy;
  }
}

template <OperatorLike MatA, MatrixLike Rhs, BoundsFor<typename MatA::Scalar> Lower,
          BoundsFor<typename MatA::Scalar> Upper>
SolutionFor<Rhs> solve_bounded(std::string_view caller, const MatA& A, const Rhs& b,
                               const Lower& lower, const Upper& upper, const Options& options) {
  using T = typename MatA::Scalar;
  require_matching_rows(caller, A.rows(), b.rows());
  const ThreadLimit limit(options.threads);
  return shaped_like<Rhs>(
      pose_and_solve_bounded<T>(caller, *input_for(caller, A, options).A, hold(b).view,
                                bounds_of<T>(caller, "lower", lower, A.cols()),
                                bounds_of<T>(caller, "upper", upper, A.cols()), options));
}

}  // namespace detail

/// An x with lower ≤ x ≤ upper that minimises ‖Ax − b‖² + λ‖x‖², with its optimality checked on A.
/// An entry at a bound equals it exactly. Bounds may be infinite. It costs one lstsq with a dense
/// factor and about d³ more operations for each column of b, or for a large sparse A a few sparse
/// solves; `epsilon` is not used. Throws std::invalid_argument as lstsq does, and if bounds cross
/// or are NaN.
template <OperatorLike MatA, MatrixLike Rhs, BoundsFor<typename MatA::Scalar> Lower,
          BoundsFor<typename MatA::Scalar> Upper>
  requires HasScalar<Rhs, typename MatA::Scalar> && std::floating_point<typename MatA::Scalar>
[[nodiscard]] SolutionFor<Rhs> bounded_lstsq(const MatA& A, const Rhs& b, const Lower& lower,
                                             const Upper& upper, const Options& options = {}) {
  return detail::solve_bounded("bounded_lstsq", A, b, lower, upper, options);
}

/// Non-negative least squares: bounded_lstsq with x ≥ 0.
template <OperatorLike MatA, MatrixLike Rhs>
  requires HasScalar<Rhs, typename MatA::Scalar> && std::floating_point<typename MatA::Scalar>
[[nodiscard]] SolutionFor<Rhs> nnls(const MatA& A, const Rhs& b, const Options& options = {}) {
  return detail::solve_bounded("nnls", A, b, 0, detail::no_bound(), options);
}

}  // namespace sketchls::inline SKETCHLS_ABI
