// The operator for a compressed sparse matrix.
#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <sketchls/linalg/sparse_product.hpp>
#include <sketchls/operator/dense.hpp>
#include <string_view>
#include <utility>

namespace sketchls::detail {

/// All but `reduce` and `dense_rows` take time that depends on the stored entries alone.
template <Number T, std::integral Stored>
class SparseOperator final : public BlockOperator<T> {
  using View = SparseBlocks<T, Stored>;

 public:
  explicit SparseOperator(Held<View> held)
      : BlockOperator<T>(std::make_shared<View>(held.view)), held_(std::move(held)) {}

  [[nodiscard]] Shape shape() const override {
    const View& A = held_.view;
    return {A.rows(), A.cols(), static_cast<double>(A.entries()), Storage::sparse};
  }

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             std::optional<Tile<T>> residual) const override {
    return sparse_pass(held_.view, B, X, residual);
  }

  void multiply(Tile<T> out, ConstTile<T> X, RealOf<T> factor) const override {
    parallel_add_product(out, held_.view, X, factor);
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override {
    return std::make_unique<SparseOperator>(Held<View>{held_.view.adjoint(), held_.storage});
  }

  [[nodiscard]] Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& /*request*/,
                               Watch* watch) const override {
    return sparse_gram(held_.view, B, watch);
  }

  void add_sketch(const SparseSign<T>& S, Tile<T> SA, Index first_row) const override {
    add_rows(S, SA, held_.view, first_row);
  }
  [[nodiscard]] Vector<double> column_norms() const override {
    return detail::column_norms(held_.view);
  }
  void require_finite_matrix(std::string_view caller, const char* name) const override {
    detail::require_finite(caller, name, held_.view);
  }

 private:
  Held<View> held_;
};

template <Number T, std::integral Stored>
SparseOperator<T, Stored> operator_of(Held<SparseBlocks<T, Stored>> held) {
  return SparseOperator<T, Stored>(std::move(held));
}

/// The operator reads A in place, so A must outlive it unless A is an expression.
template <MatrixLike M>
auto operator_of(const M& A) {
  return operator_of(hold(A));
}

}  // namespace sketchls::detail
