// The solver's view of √w·(X − 1·μᵀ), which is never formed.
#pragma once

#include <algorithm>
#include <concepts>
#include <memory>
#include <optional>
#include <sketchls/linalg/sparse/pass.hpp>
#include <sketchls/operator/centred.hpp>
#include <sketchls/operator/dense.hpp>
#include <sketchls/operator/weighted_sparse.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A = Ã·[I; −μᵀ], as in CentredSlabs. Each result for A follows from the sparse kernels' result
/// for Ã, so all but `reduce` take time in proportion to the nonzeros.
template <Number T, std::integral StorageIndex>
class CentredSparseOperator final : public BlockOperator<T> {
  using Slab = typename CentredSlabs<T, StorageIndex>::Slab;

 public:
  /// X must be finite. The operator keeps references to it and to the weights.
  CentredSparseOperator(const SparseBlocks<T, StorageIndex>& X, const RowWeights<T>& weights,
                        const Moments<T>& moments)
      : BlockOperator<T>(std::make_shared<CentredBlocks<T>>(X, weights, moments.centres)),
        slabs_(X, weights, moments),
        n_(X.rows()),
        d_(X.cols()) {}

  [[nodiscard]] Shape shape() const override {
    return {n_, d_, static_cast<double>(slabs_.entries()), Storage::sparse};
  }

  void add_sketch(const SparseSign<T>& S, Tile<T> SA, Index first_row) const override {
    auto wide = zeros<Matrix<T>>(S.rows(), d_ + 1);
    // A slab goes over all of the sketch, so it should not be much smaller.
    slabs_.for_each(std::max<Index>(slab_size(), wide.size() / 4),
                    [&](const Slab& slab, Index row) {
                      add_rows(S, tile_of(wide), slab, first_row + row);
                      return true;
                    });
    for (Index j = 0; j < d_; ++j) add_scaled(&wide(0, j), &wide(0, d_), -mu(j), S.rows());
    add_tile(SA, tile_of(wide).middle_cols(0, d_));
  }

  [[nodiscard]] Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& /*request*/,
                               Watch* watch) const override {
    auto wide = zeros<Matrix<T>>(d_ + 1, d_ + 1 + B.cols());
    slabs_.for_each(std::max<Index>(slab_size(), wide.size()), [&](const Slab& slab, Index row) {
      wide += sparse_gram(slab, RowRange<T>(B, row, slab.rows()));
      return watch == nullptr || watch->proceed(static_cast<double>(row) / static_cast<double>(n_));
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

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             std::optional<Tile<T>> residual) const override {
    auto extended = zeros<Matrix<T>>(d_ + 1, X.cols());
    copy_tile(tile_of(extended).middle_rows(0, d_), tile_of(X));
    add_product(tile_of(extended).middle_rows(d_, 1), tile_of(slabs_.offsets()).transposed(),
                tile_of(X), -1);
    Pass<T> wide(d_ + 1, X.cols());
    slabs_.for_each(slab_size(), [&](const Slab& slab, Index row) {
      const auto own = residual ? std::optional(residual->middle_rows(row, slab.rows())) : residual;
      const Pass<T> part = sparse_pass(slab, RowRange<T>(B, row, slab.rows()), extended, own);
      wide.gradient += part.gradient;
      wide.squares += part.squares;
      return true;
    });
    Pass<T> result(d_, X.cols());
    narrow(tile_of(result.gradient), tile_of(wide.gradient));
    result.squares = wide.squares;
    return result;
  }

 private:
  // A few megabytes, and enough entries of each column to repay the search for them.
  [[nodiscard]] Index slab_size() const { return std::max<Index>(Index{1} << 18, 512 * d_); }

  [[nodiscard]] T mu(Index j) const { return slabs_.offsets()[j]; }

  // From Ãᴴ·Y to Aᴴ·Y.
  void narrow(Tile<T> to, ConstTile<T> from) const {
    for (Index c = 0; c < to.cols; ++c) {
      for (Index i = 0; i < d_; ++i) to(i, c) = from(i, c) - conjugate(mu(i)) * from(d_, c);
    }
  }

  CentredSlabs<T, StorageIndex> slabs_;
  Index n_;
  Index d_;
};

template <Number T>
std::unique_ptr<const BlockOperator<T>> centred_operator(const Blocks<T>& X,
                                                         const RowWeights<T>& weights,
                                                         const Moments<T>& moments) {
  return std::make_unique<BlockOperator<T>>(
      std::make_shared<CentredBlocks<T>>(X, weights, moments.centres));
}

template <Number T, std::integral StorageIndex>
std::unique_ptr<const BlockOperator<T>> centred_operator(const SparseBlocks<T, StorageIndex>& X,
                                                         const RowWeights<T>& weights,
                                                         const Moments<T>& moments) {
  return std::make_unique<CentredSparseOperator<T, StorageIndex>>(X, weights, moments);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
