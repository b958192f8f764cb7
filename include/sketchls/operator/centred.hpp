// The matrix √w·(X − 1·μᵀ), centred and weighted one block at a time.
#pragma once

#include <sketchls/kernel/dense/rows.hpp>
#include <sketchls/operator/row_weights.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The matrix √wᵢ·(Xᵢⱼ − centreⱼ). It keeps references to X and to the weights.
template <Number T>
class CentredBlocks final : public Blocks<T> {
 public:
  CentredBlocks(const Blocks<T>& X, const RowWeights<T>& weights, Vector<T> centres)
      : Blocks<T>(X.rows(), X.cols(), X.row_major()),
        X_(&X),
        roots_(weights.roots.data()),
        centres_(std::move(centres)),
        unchanged_(weights.all_ones && centres_.isZero(0)) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    if (unchanged_) return X_->block(window, scratch);
    Buffer<T> inner;
    const Tile<const T> from = X_->block(window, inner);
    const Tile<T> to = scratch.tile_like(from);
    centre_rows(to, from, centres_.data() + window.col, roots_ + window.row);
    return to;
  }

 private:
  const Blocks<T>* X_;
  const T* roots_;
  Vector<T> centres_;
  bool unchanged_;
};

/// Centring leaves the rows dependent on each other. The Householder reflection that takes √w to
/// one row gives an equivalent problem without that row. It amounts to centring on a point that
/// lies this share of the way from the mean to that row.
template <Number T>
RealOf<T> reflected_share(const RowWeights<T>& weights, Index row) {
  const RealOf<T> root = std::real(weights.roots[row]);
  return root / (static_cast<RealOf<T>>(std::sqrt(weights.total)) + root);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
