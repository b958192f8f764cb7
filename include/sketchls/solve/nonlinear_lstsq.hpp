// Nonlinear least squares.
#pragma once

#include <concepts>
#include <memory>
#include <sketchls/solve/nonlinear/levenberg_marquardt.hpp>
#include <type_traits>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

template <class F, std::floating_point T>
using ResultAt = std::invoke_result_t<F&, const Vector<T>&>;

}  // namespace detail

/// Takes x as a `const Eigen::VectorX<T>&`, and returns a dense vector of T.
template <class F, class T>
concept ResidualFunction = std::floating_point<T> && std::invocable<F&, const detail::Vector<T>&> &&
                           DenseLike<std::remove_cvref_t<detail::ResultAt<F, T>>> &&
                           HasScalar<std::remove_cvref_t<detail::ResultAt<F, T>>, T>;

/// Takes x in the same way, and returns a dense or sparse matrix of T.
template <class F, class T>
concept JacobianFunction = std::floating_point<T> && std::invocable<F&, const detail::Vector<T>&> &&
                           MatrixLike<std::remove_cvref_t<detail::ResultAt<F, T>>> &&
                           HasScalar<std::remove_cvref_t<detail::ResultAt<F, T>>, T>;

namespace detail {

/// A matrix that was returned by value is kept. Any other is copied, since the user's next call may
/// change what a reference, a view or an expression shows.
template <class Result, MatrixLike M = std::remove_cvref_t<Result>>
Input<typename M::Scalar> owned_input(Result&& result) {
  const auto owned = [&] {
    if constexpr (SparseLike<M>) {
      using Plain =
          Eigen::SparseMatrix<typename M::Scalar, M::IsRowMajor ? Eigen::RowMajor : Eigen::ColMajor,
                              typename M::StorageIndex>;
      // Eigen 3.4 cannot move a sparse matrix.
      auto plain = std::make_shared<Plain>();
      if constexpr (std::same_as<Result, Plain>) {
        plain->swap(result);
      } else {
        *plain = result;
      }
      return plain;
    } else {
      return std::make_shared<Evaluated<M>>(std::forward<Result>(result));
    }
  }();
  auto held = hold(*owned);
  if (!held.storage) held.storage = owned;
  return input_for(std::move(held));
}

template <std::floating_point T, ResidualFunction<T> Residual>
ResidualCallback<T> residual_callback(Residual& residual) {
  return [&residual](const Vector<T>& x) {
    decltype(auto) result = residual(x);
    if constexpr (std::same_as<decltype(result), Vector<T>>) {
      return result;
    } else {
      return column_of<T>("the residual", hold(result).view.tile());
    }
  };
}

}  // namespace detail

/// An x near x0 that minimises ½·Σρ(residual(x)ᵢ), by the method of Levenberg and Marquardt.
/// jacobian(x) has a row for each residual and a column for each entry of x. It may be dense or
/// sparse, and of any rank. A sparse one is fastest if it stores the same entries at every x.
///
/// A residual or a Jacobian that is not finite shortens the step. At x0 it throws
/// std::invalid_argument, as do results of the wrong size, options out of range, and an x0 outside
/// the bounds. An exception from the user's functions passes through. They are called on the
/// calling thread.
template <DenseLike X, ResidualFunction<typename X::Scalar> Residual,
          JacobianFunction<typename X::Scalar> Jacobian>
[[nodiscard]] NonlinearSolution<typename X::Scalar> nonlinear_lstsq(
    Residual&& residual, Jacobian&& jacobian, const X& x0, const NonlinearOptions& options = {}) {
  using T = typename X::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  return detail::solve_nonlinear<T>(
      detail::residual_callback<T>(residual),
      [&jacobian](const detail::Vector<T>& x) { return detail::owned_input(jacobian(x)); },
      detail::column_of<T>("x0", detail::hold(x0).view.tile()), options);
}

/// The same with a dense Jacobian by differences. A step then takes one more evaluation of the
/// residual for each entry of x, and near the end two.
template <DenseLike X, ResidualFunction<typename X::Scalar> Residual>
[[nodiscard]] NonlinearSolution<typename X::Scalar> nonlinear_lstsq(
    Residual&& residual, const X& x0, const NonlinearOptions& options = {}) {
  using T = typename X::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  return detail::solve_nonlinear<T>(detail::residual_callback<T>(residual), {},
                                    detail::column_of<T>("x0", detail::hold(x0).view.tile()),
                                    options);
}

}  // namespace sketchls::inline SKETCHLS_ABI
