// The solver's view of √w·(X − 1·μᵀ), which is never formed.
#pragma once

#include <algorithm>
#include <concepts>
#include <sketchls/model/centred_blocks.hpp>
#include <sketchls/model/centred_slabs.hpp>
#include <sketchls/solve/operator.hpp>
#include <string_view>

namespace sketchls::detail {

/// A = Ã·[I; −μᵀ], as in CentredSlabs. Each result for A follows from the sparse kernels' result
/// for Ã, so all but `reduce` take time in proportion to the nonzeros.
template <Number T, std::integral I>
class CentredSparseOperator final : public Operator<T> {
  using Slab = typename CentredSlabs<T, I>::Slab;

 public:
  /// X must be finite. The operator keeps references to it and to the weights.
  CentredSparseOperator(const SparseBlocks<T, I>& X, const RowWeights<T>& weights,
                        const Moments<T>& moments)
      : slabs_(X, weights, moments), blocks_(X, weights, moments.centres), d_(X.cols()) {}

  [[nodiscard]] Shape shape() const override {
    return {blocks_.rows(), d_, static_cast<double>(slabs_.entries()), Storage::sparse};
  }

  [[nodiscard]] Matrix<T> sketch(const SparseSign<T>& S, const Blocks<T>& B,
                                 Index first_row) const override {
    auto SAB = zeros<Matrix<T>>(S.rows(), d_ + std::max<Index>(B.cols(), 1));
    // A slab goes over all of the sketch, so it should not be much smaller.
    slabs_.for_each(std::max<Index>(slab_size(), SAB.size() / 4), [&](const Slab& slab, Index row) {
      add_rows(S, tile_of(SAB).middle_cols(0, d_ + 1), slab, first_row + row);
      return true;
    });
    for (Index j = 0; j < d_; ++j) add_scaled(&SAB(0, j), &SAB(0, d_), -mu(j), S.rows());
    set_zero(tile_of(SAB).middle_cols(d_, 1));
    add_rows(S, tile_of(SAB).middle_cols(d_, B.cols()), B, first_row);
    SAB.conservativeResize(Eigen::NoChange, d_ + B.cols());
    return SAB;
  }

  [[nodiscard]] Matrix<T> gram(const Blocks<T>& B, GramRequest, Watch* watch) const override {
    auto wide = zeros<Matrix<T>>(d_ + 1, d_ + 1 + B.cols());
    Buffer<T> scratch;
    slabs_.for_each(std::max<Index>(slab_size(), wide.size()), [&](const Slab& slab, Index row) {
      wide += sparse_gram(slab, beside(slab, row, B, scratch));
      return watch == nullptr ||
             watch->proceed(static_cast<double>(row) / static_cast<double>(blocks_.rows()));
    });
    auto G = zeros<Matrix<T>>(d_, d_ + B.cols());
    for (Index j = 0; j < d_; ++j) {
      const T ones = conjugate(wide(j, d_)) - wide(d_, d_) * mu(j);  // √wᴴ·(column j of A)
      for (Index i = 0; i <= j; ++i) {
        G(i, j) = wide(i, j) - wide(i, d_) * mu(j) - conjugate(mu(i)) * ones;
      }
    }
    narrow(tile_of(G).middle_cols(d_, B.cols()), tile_of(wide).middle_cols(d_ + 1, B.cols()));
    return G;
  }

  [[nodiscard]] TsqrFactor<T> reduce(const Blocks<T>& B, Watch* watch) const override {
    return reduce_blocks(blocks_, B, watch);
  }

  [[nodiscard]] Pass<T> pass(const Blocks<T>& B, const Matrix<T>& X) const override {
    if (B.cols() < X.cols()) return pass(ZeroBlocks<T>(blocks_.rows(), X.cols()), X);
    auto extended = zeros<Matrix<T>>(d_ + 1, X.cols());
    copy_tile(tile_of(extended).middle_rows(0, d_), tile_of(X));
    add_product(tile_of(extended).middle_rows(d_, 1), tile_of(slabs_.offsets()).transposed(),
                tile_of(X), -1);
    Pass<T> wide(d_ + 1, X.cols());
    Buffer<T> scratch;
    slabs_.for_each(slab_size(), [&](const Slab& slab, Index row) {
      const Pass<T> part = sparse_pass(slab, beside(slab, row, B, scratch), extended);
      wide.gradient += part.gradient;
      wide.squares += part.squares;
      return true;
    });
    Pass<T> result(d_, X.cols());
    narrow(tile_of(result.gradient), tile_of(wide.gradient));
    result.squares = wide.squares;
    return result;
  }

  void require_finite(std::string_view caller, const Blocks<T>& B) const override {
    detail::require_finite(caller, "y", B);
  }

 private:
  // A few megabytes, and enough entries of each column to repay the search for them.
  [[nodiscard]] Index slab_size() const { return std::max<Index>(Index{1} << 18, 512 * d_); }

  [[nodiscard]] T mu(Index j) const { return slabs_.offsets()[j]; }

  static DenseBlocks<T> beside(const Slab& slab, Index row, const Blocks<T>& B,
                               Buffer<T>& scratch) {
    return DenseBlocks<T>(B.cols() == 0 ? Tile<const T>{nullptr, slab.rows(), 0}
                                        : B.row_block(row, slab.rows(), scratch));
  }

  // From Ãᴴ·Y to Aᴴ·Y.
  void narrow(Tile<T> to, ConstTile<T> from) const {
    for (Index c = 0; c < to.cols; ++c) {
      for (Index i = 0; i < d_; ++i) to(i, c) = from(i, c) - conjugate(mu(i)) * from(d_, c);
    }
  }

  CentredSlabs<T, I> slabs_;
  CentredBlocks<T> blocks_;
  Index d_;
};

template <Number T>
MatrixOperator<T, CentredBlocks<T>> centred_operator(const DenseBlocks<T>& X,
                                                     const RowWeights<T>& weights,
                                                     const Moments<T>& moments) {
  return MatrixOperator<T, CentredBlocks<T>>({{X, weights, moments.centres}, nullptr});
}

template <Number T, std::integral I>
CentredSparseOperator<T, I> centred_operator(const SparseBlocks<T, I>& X,
                                             const RowWeights<T>& weights,
                                             const Moments<T>& moments) {
  return {X, weights, moments};
}

}  // namespace sketchls::detail
