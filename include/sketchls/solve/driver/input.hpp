// From anything that a solver accepts as A to an operator, with the preconditioners that suit it.
#pragma once

#include <concepts>
#include <memory>
#include <sketchls/core/compiled.hpp>
#include <sketchls/factor/sparse/sparse_sequence.hpp>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/operator/sparse.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
struct Input {
  std::shared_ptr<const Operator<T>> A;
  PreconditionerSource<T> preconditioners;
};

template <Number T>
Input<T> dense_input(Held<DenseBlocks<T>> held) {
  return {std::make_shared<DenseOperator<T>>(std::move(held)), diagonal_only<T>};
}
SKETCHLS_DETAIL_ENTRY_POINT(dense_input);

template <Number T, std::integral StorageIndex>
Input<T> sparse_input(Held<SparseBlocks<T, StorageIndex>> held) {
  return {std::make_shared<SparseOperator<T, StorageIndex>>(std::move(held)),
          sparse_preconditioners<T>};
}

/// For Eigen's default type of index.
template <Number T>
Input<T> sparse_int_input(Held<SparseBlocks<T, int>> held) {
  return sparse_input(std::move(held));
}
SKETCHLS_DETAIL_ENTRY_POINT(sparse_int_input);

/// Throws unless the two products are adjoint.
template <Number T>
Input<T> matrix_free_input(std::string_view caller, Product<T> forward, Product<T> backward,
                           const Options& options) {
  auto A = std::make_shared<MatrixFreeOperator<T>>(caller, std::move(forward), std::move(backward),
                                                   options.max_memory);
  A->require_adjoint();
  return {std::move(A), diagonal_only<T>};
}
SKETCHLS_DETAIL_ENTRY_POINT(matrix_free_input);

template <Number T>
Input<T> input_for(Held<DenseBlocks<T>> held) {
  return dense_input<T>(std::move(held));
}

template <Number T, std::integral StorageIndex>
Input<T> input_for(Held<SparseBlocks<T, StorageIndex>> held) {
  if constexpr (std::same_as<StorageIndex, int>) {
    return sparse_int_input<T>(std::move(held));
  } else {
    return sparse_input(std::move(held));
  }
}

/// The operator reads A in place, so A must outlive it unless A is an expression.
template <OperatorLike M>
Input<typename M::Scalar> input_for([[maybe_unused]] std::string_view caller, const M& A,
                                    [[maybe_unused]] const Options& options) {
  if constexpr (MatrixLike<M>) {
    return input_for(hold(A));
  } else {
    return matrix_free_input<typename M::Scalar>(caller, forward_product(A), backward_product(A),
                                                 options);
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
