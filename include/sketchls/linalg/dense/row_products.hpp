// A tall matrix times a small one, a block of rows at a time, so that the product is never stored.
#pragma once

#include <algorithm>
#include <concepts>
#include <sketchls/linalg/dense/product.hpp>
#include <sketchls/linalg/sparse/product.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// product += (some rows of A, from `row` on, times W)ᵀ, given Wᵀ.
template <Number T>
void add_row_products(Tile<T> product, const Blocks<T>& A, Index row, const Matrix<T>& Wt) {
  Buffer<T> scratch;
  add_product(product, tile_of(Wt), A.row_block(row, product.cols, scratch).transposed());
}

template <Number T, std::integral StorageIndex>
void add_row_products(Tile<T> product, const SparseBlocks<T, StorageIndex>& A, Index row,
                      const Matrix<T>& Wt) {
  add_product(product.transposed(), A, {row, 0, product.cols, A.cols()}, tile_of(Wt).transposed());
}

/// A·W. It keeps a reference to A.
template <Number T, std::derived_from<Blocks<T>> View = Blocks<T>>
class ProductBlocks final : public Blocks<T> {
 public:
  ProductBlocks(const View& A, const Matrix<T>& W)
      : Blocks<T>(A.rows(), W.cols(), true), A_(&A), Wt_(W.cols(), W.rows()) {
    copy_tile(tile_of(Wt_), tile_of(W).transposed());
  }

  /// A block of that many rows stays in the second-level cache.
  [[nodiscard]] Index good_height() const {
    return std::clamp<Index>(32768 / (this->cols() + 1), 192, 4096);
  }

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    const Tile<T> product = scratch.tile(Wt_.rows(), window.rows);
    set_zero(product);
    add_row_products(product, *A_, window.row, Wt_);
    return product.transposed().middle_cols(window.col, window.cols);
  }

  /// The squared norm of each row, or 1 if that is less.
  [[nodiscard]] Vector<RealOf<T>> leverages() const {
    Vector<RealOf<T>> squares = Vector<RealOf<T>>::Zero(this->rows());
    const Index height = good_height();
    if (Wt_.size() == 0) return squares;
    parallel_for<Buffer<T>>(ceil_div(this->rows(), height), [&](Buffer<T>& scratch, Index task) {
      const Index row = task * height;
      const Tile<const T> U =
          this->row_block(row, std::min<Index>(height, this->rows() - row), scratch);
      for (Index i = 0; i < U.rows; ++i)
        squares[row + i] = std::min<RealOf<T>>(std::real(dot(&U(i, 0), &U(i, 0), U.cols)), 1);
    });
    return squares;
  }

 private:
  const View* A_;
  Matrix<T> Wt_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
