// The operator √w·(X − 1·centresᵀ) for a dense, sparse or matrix-free X. It is never formed, and
// keeps references to X and to the weights.
#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/operator/moments.hpp>
#include <sketchls/operator/rank_one.hpp>
#include <sketchls/operator/weighted_sparse.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A dense matrix whose entries are computed as they are read, in windows of any shape.
template <Number T>
class ComputedOperator final : public BlockOperator<T> {
 public:
  explicit ComputedOperator(std::shared_ptr<const Blocks<T>> A)
      : BlockOperator<T>(A), entries_(std::move(A)) {}

  void multiply(Tile<T> out, ConstTile<T> X, RealOf<T> factor) const override {
    add_product_by_blocks(out, *entries_, X, factor);
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override {
    return std::make_unique<ComputedOperator>(std::make_shared<AdjointBlocks<T>>(entries_));
  }

 private:
  std::shared_ptr<const Blocks<T>> entries_;
};

/// Each block is centred as it is read.
template <Number T>
std::shared_ptr<const Operator<T>> centred_operator(const Blocks<T>& X,
                                                    const RowWeights<T>& weights,
                                                    const Moments<T>& moments) {
  return std::make_shared<ComputedOperator<T>>(
      std::make_shared<CentredBlocks<T>>(X, weights, moments.centres));
}

/// Centring would fill X in, so it is applied as the update √w·X − √w·μᵀ. That cancels if a
/// column's mean dwarfs its spread. Such a column has most of the weight on its nonzeros, so it is
/// centred entry by entry at little cost.
template <Number T, std::integral StorageIndex>
std::shared_ptr<const Operator<T>> centred_operator(const SparseBlocks<T, StorageIndex>& X,
                                                    const RowWeights<T>& weights,
                                                    const Moments<T>& moments) {
  constexpr double most_cancellation = 2;
  Vector<T> shifts = Vector<T>::Zero(X.cols());
  Vector<T> update = moments.centres;
  for (Index j = 0; j < X.cols(); ++j) {
    if (moments.norms[j] > most_cancellation * moments.spreads[j]) std::swap(shifts[j], update[j]);
  }
  std::shared_ptr<const Operator<T>> S;
  if (weights.all_ones && shifts.isZero(0)) {
    S = std::make_shared<SparseOperator<T, StorageIndex>>(
        Held<SparseBlocks<T, StorageIndex>>{X, nullptr});
  } else {
    S = std::make_shared<WeightedSparseOperator<T, StorageIndex>>(X, weights, shifts);
  }
  if (update.isZero(0)) return S;
  return std::make_shared<RankOneUpdate<T>>(
      std::make_shared<CentredBlocks<T>>(X, weights, moments.centres), std::move(S), weights.roots,
      update.conjugate(), true);
}

/// The weighted means of the columns.
template <Number T>
Vector<T> means_of(const MatrixFreeOperator<T>& X, const RowWeights<T>& weights) {
  const Vector<T> shares =
      weights.roots.cwiseProduct(weights.roots) / static_cast<RealOf<T>>(weights.total);
  return X.times_adjoint(shares).conjugate();
}

/// Each product with X is weighted and then, if `is_centred`, loses its part along √w. So the
/// centring is exact whatever rounding errors the means have.
template <Number T>
std::shared_ptr<const Operator<T>> weighted_operator(std::string_view caller,
                                                     const MatrixFreeOperator<T>& X,
                                                     const RowWeights<T>& weights, bool is_centred,
                                                     std::uint64_t max_memory) {
  const auto centre = [&weights, is_centred](Vector<T> y) {
    const T* roots = weights.roots.data();
    // The second round removes what the rounding of a large mean has left.
    for (int round = 0; round < 2 && is_centred; ++round)
      add_scaled(y.data(), roots,
                 -dot(roots, y.data(), y.size()) / static_cast<RealOf<T>>(weights.total), y.size());
    return y;
  };
  const auto forward = [&X, &weights, centre](const Vector<T>& x) {
    return centre(weights.roots.cwiseProduct(X.times(x)));
  };
  const auto backward = [&X, &weights, centre](const Vector<T>& y) {
    return X.times_adjoint(weights.roots.cwiseProduct(centre(y)));
  };
  return std::make_shared<MatrixFreeOperator<T>>(
      caller, Product<T>{forward, "multiply", X.shape().rows},
      Product<T>{backward, "multiply_adjoint", X.shape().cols}, max_memory);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
