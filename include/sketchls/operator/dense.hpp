// Operators for matrices that can be read a dense block at a time.
#pragma once

#include <memory>
#include <optional>
#include <sketchls/linalg/dense/gram.hpp>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/dense/precise_pass.hpp>
#include <sketchls/linalg/views.hpp>
#include <sketchls/operator/operator.hpp>
#include <sketchls/operator/row_views.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Any Blocks. Operators that know more about their matrix derive from this one.
template <Number T>
class BlockOperator : public Operator<T> {
 public:
  explicit BlockOperator(std::shared_ptr<const Blocks<T>> A) : A_(std::move(A)) {}

  [[nodiscard]] const Blocks<T>& blocks() const { return *A_; }

  [[nodiscard]] Shape shape() const override {
    const double entries = static_cast<double>(A_->rows()) * static_cast<double>(A_->cols());
    return {A_->rows(), A_->cols(), entries};
  }

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             std::optional<Tile<T>> residual) const override {
    return dense_pass(*A_, B, X, residual);
  }

  [[nodiscard]] const Blocks<T>* dense_blocks() const override {
    return this->shape().storage == Storage::dense ? A_.get() : nullptr;
  }

  SKETCHLS_DETAIL_COLD [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override {
    return std::make_unique<BlockOperator>(std::make_shared<AdjointBlocks<T>>(A_));
  }

  SKETCHLS_DETAIL_COLD [[nodiscard]] Matrix<T> sketch(const SparseSign<T>& S,
                                                      const RightHandSides<T>& B,
                                                      Index first_row) const override {
    auto SAB = zeros<Matrix<T>>(S.rows(), A_->cols() + B.cols());
    add_sketch(S, tile_of(SAB).middle_cols(0, A_->cols()), first_row);
    add_rows(S, tile_of(SAB).middle_cols(A_->cols(), B.cols()), as_blocks(B), first_row);
    return SAB;
  }

  [[nodiscard]] Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& request,
                               Watch* watch) const override {
    const auto form = [&](const Blocks<T>& A, const Blocks<T>& rhs) {
      return request.precision == Precision::single ? detail::gram<Single<T>>(A, rhs, watch)
                                                    : detail::gram<T>(A, rhs, watch);
    };
    if (!request.sample) return form(*A_, B);
    const SampledBlocks<T> sample(*A_, request.sample->rows, request.sample->cols);
    return form(sample, RightHandSides<T>::none(sample.rows()));
  }

  [[nodiscard]] ReducedRows<T> reduce(const RightHandSides<T>& B, Index kept,
                                      Watch* watch) const override {
    ReducedRows<T> reduced(A_->cols(), B.cols(), kept);
    reduced.add_rows(*A_, B, watch);
    return reduced;
  }

  [[nodiscard]] Matrix<T> dense_rows(const RightHandSides<T>& B) const override {
    Matrix<T> rows(A_->rows(), A_->cols() + B.cols());
    Buffer<T> scratch;
    copy_rows(tile_of(rows), *A_, B, 0, scratch);
    return rows;
  }

  [[nodiscard]] RowSizes row_sizes(Index count, std::optional<Sample> sample) const override {
    if (this->shape().storage != Storage::dense) return Operator<T>::row_sizes(count, sample);
    if (!sample) return RowSizes(*A_, count);
    return RowSizes(SampledBlocks<T>(*A_, sample->rows, sample->cols), count);
  }

  void require_finite(std::string_view caller, const RightHandSides<T>& B) const override {
    detail::require_finite(caller, "b", B);
    require_finite_matrix(caller, "A");
  }

  /// SA += S[:, first_row …]·A.
  virtual void add_sketch(const SparseSign<T>& S, Tile<T> SA, Index first_row) const {
    add_rows(S, SA, *A_, first_row);
  }
  [[nodiscard]] Vector<double> column_norms() const override { return detail::column_norms(*A_); }
  virtual void require_finite_matrix(std::string_view caller, const char* name) const {
    detail::require_finite(caller, name, *A_);
  }

 private:
  // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): used within one expression
  static const Blocks<T>& as_blocks(const Blocks<T>& B) { return B; }

  std::shared_ptr<const Blocks<T>> A_;
};

/// A dense matrix in memory.
template <Number T>
class DenseOperator final : public BlockOperator<T> {
 public:
  explicit DenseOperator(Held<DenseBlocks<T>> held)
      : BlockOperator<T>(std::make_shared<DenseBlocks<T>>(held.view)), held_(std::move(held)) {}
  explicit DenseOperator(Tile<const T> A) : DenseOperator({DenseBlocks<T>(A), nullptr}) {}

  [[nodiscard]] Pass<T> precise_pass(const RightHandSides<T>& B,
                                     const Matrix<T>& X) const override {
    if constexpr (!is_complex<T>) {
      if (B.rows() <= most_precise_work / (X.size() + 1))
        return detail::precise_pass(held_.view.tile(), B, X);
    }
    return this->pass(B, X, std::nullopt);
  }

  void multiply(Tile<T> out, ConstTile<T> X, RealOf<T> factor) const override {
    parallel_add_product(out, held_.view.tile(), X, factor);
  }

  SKETCHLS_DETAIL_COLD [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override {
    const DenseBlocks<T> view(held_.view.tile().adjoint());
    return std::make_unique<DenseOperator>(Held<DenseBlocks<T>>{view, held_.storage});
  }

 private:
  Held<DenseBlocks<T>> held_;
};

template <Number T>
DenseOperator<T> operator_of(Held<DenseBlocks<T>> held) {
  return DenseOperator<T>(std::move(held));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
