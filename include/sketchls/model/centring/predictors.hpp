// The X of a regression, whether it is dense, sparse or matrix-free, and its centred operator.
#pragma once

#include <concepts>
#include <memory>
#include <sketchls/core/compiled.hpp>
#include <sketchls/factor/sparse/sparse_sequence.hpp>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/operator/moments.hpp>
#include <sketchls/operator/rank_one.hpp>
#include <sketchls/operator/weighted_sparse.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class Predictors {
 public:
  Predictors(Index row_count, Index col_count) : rows(row_count), cols(col_count) {}
  Predictors(const Predictors&) = delete;
  Predictors& operator=(const Predictors&) = delete;
  virtual ~Predictors() = default;

  const Index rows;
  const Index cols;

  /// Null if X is matrix-free.
  [[nodiscard]] virtual const Blocks<T>* entries() const = 0;

  /// Throws if an entry is not finite.
  [[nodiscard]] virtual Moments<T> moments(std::string_view caller, const RowWeights<T>& weights,
                                           bool intercept) const = 0;

  /// √w·(X − 1·centresᵀ), which is never formed. It keeps references to X and to the weights.
  [[nodiscard]] virtual std::shared_ptr<const Operator<T>> centred(
      const RowWeights<T>& weights, const Moments<T>& moments) const = 0;

  [[nodiscard]] virtual PreconditionerSource<T> preconditioners() const { return diagonal_only<T>; }
};

/// Each block is centred as it is read. It keeps a reference to X.
template <Number T>
class DensePredictors final : public Predictors<T> {
 public:
  explicit DensePredictors(const Blocks<T>& X) : Predictors<T>(X.rows(), X.cols()), X_(&X) {}

  [[nodiscard]] const Blocks<T>* entries() const override { return X_; }

  [[nodiscard]] Moments<T> moments(std::string_view caller, const RowWeights<T>& weights,
                                   bool intercept) const override {
    return moments_of(caller, "X", *X_, weights, intercept);
  }

  [[nodiscard]] std::shared_ptr<const Operator<T>> centred(
      const RowWeights<T>& weights, const Moments<T>& moments) const override {
    return std::make_shared<BlockOperator<T>>(
        std::make_shared<CentredBlocks<T>>(*X_, weights, moments.centres));
  }

 private:
  const Blocks<T>* X_;
};

/// Centring would fill X in, so it is applied as the update √w·X − √w·μᵀ. That cancels if a
/// column's mean dwarfs its spread. Such a column has most of the weight on its nonzeros, so it is
/// centred entry by entry at little cost. It keeps a reference to X.
template <Number T, std::integral StorageIndex>
class SparsePredictors final : public Predictors<T> {
  using View = SparseBlocks<T, StorageIndex>;

 public:
  explicit SparsePredictors(const View& X) : Predictors<T>(X.rows(), X.cols()), X_(&X) {}

  [[nodiscard]] const Blocks<T>* entries() const override { return X_; }

  [[nodiscard]] Moments<T> moments(std::string_view caller, const RowWeights<T>& weights,
                                   bool intercept) const override {
    return moments_of(caller, "X", *X_, weights, intercept);
  }

  [[nodiscard]] std::shared_ptr<const Operator<T>> centred(
      const RowWeights<T>& weights, const Moments<T>& moments) const override {
    constexpr double most_cancellation = 2;
    Vector<T> shifts = Vector<T>::Zero(this->cols);
    Vector<T> update = moments.centres;
    for (Index j = 0; j < this->cols; ++j) {
      if (moments.norms[j] > most_cancellation * moments.spreads[j])
        std::swap(shifts[j], update[j]);
    }
    std::shared_ptr<const Operator<T>> S;
    if (weights.all_ones && shifts.isZero(0)) {
      S = std::make_shared<SparseOperator<T, StorageIndex>>(Held<View>{*X_, nullptr});
    } else {
      S = std::make_shared<WeightedSparseOperator<T, StorageIndex>>(*X_, weights, shifts);
    }
    if (update.isZero(0)) return S;
    return std::make_shared<RankOneUpdate<T>>(
        std::make_shared<CentredBlocks<T>>(*X_, weights, moments.centres), std::move(S),
        weights.roots, update.conjugate(), true);
  }

  [[nodiscard]] PreconditionerSource<T> preconditioners() const override {
    return sparse_preconditioners<T>;
  }

 private:
  const View* X_;
};

/// Each product with X is weighted and then loses its part along √w. So the centring is exact
/// whatever rounding errors the means have.
template <Number T>
class MatrixFreePredictors final : public Predictors<T> {
 public:
  /// Throws unless the two products are adjoint.
  MatrixFreePredictors(std::string_view caller, Product<T> forward, Product<T> backward,
                       std::uint64_t max_memory)
      : Predictors<T>(forward.size, backward.size),
        caller_(caller),
        X_(caller, std::move(forward), std::move(backward), max_memory),
        max_memory_(max_memory) {
    X_.require_adjoint();
  }

  [[nodiscard]] const Blocks<T>* entries() const override { return nullptr; }

  /// The norms and the spreads are estimates.
  [[nodiscard]] Moments<T> moments(std::string_view caller, const RowWeights<T>& weights,
                                   bool intercept) const override {
    const Vector<double> norms = weighted(weights, false)->column_norms();
    if (!all_finite(norms.data(), norms.size()))
      X_.require_finite(caller, RightHandSides<T>::none(this->rows));
    if (!intercept) return {Vector<T>::Zero(this->cols), norms, norms};
    const Vector<T> shares =
        weights.roots.cwiseProduct(weights.roots) / static_cast<RealOf<T>>(weights.total);
    return {X_.times_adjoint(shares).conjugate(), norms, norms};
  }

  /// The centres must be the weighted means, or zeros.
  [[nodiscard]] std::shared_ptr<const Operator<T>> centred(
      const RowWeights<T>& weights, const Moments<T>& moments) const override {
    return weighted(weights, !moments.centres.isZero(0));
  }

 private:
  [[nodiscard]] std::shared_ptr<const Operator<T>> weighted(const RowWeights<T>& weights,
                                                            bool is_centred) const {
    const auto centre = [&weights, is_centred](Vector<T> y) {
      const T* roots = weights.roots.data();
      // The second round removes what the rounding of a large mean has left.
      for (int round = 0; round < 2 && is_centred; ++round)
        add_scaled(y.data(), roots,
                   -dot(roots, y.data(), y.size()) / static_cast<RealOf<T>>(weights.total),
                   y.size());
      return y;
    };
    const auto forward = [this, &weights, centre](const Vector<T>& x) {
      return centre(weights.roots.cwiseProduct(X_.times(x)));
    };
    const auto backward = [this, &weights, centre](const Vector<T>& y) {
      return X_.times_adjoint(weights.roots.cwiseProduct(centre(y)));
    };
    return std::make_shared<MatrixFreeOperator<T>>(
        caller_, Product<T>{forward, "multiply", this->rows},
        Product<T>{backward, "multiply_adjoint", this->cols}, max_memory_);
  }

  std::string_view caller_;
  MatrixFreeOperator<T> X_;
  std::uint64_t max_memory_;
};

template <Number T>
std::unique_ptr<const Predictors<T>> dense_predictors(const DenseBlocks<T>& X) {
  return std::make_unique<DensePredictors<T>>(X);
}
SKETCHLS_DETAIL_ENTRY_POINT(dense_predictors);

/// For Eigen's default type of index.
template <Number T>
std::unique_ptr<const Predictors<T>> sparse_int_predictors(const SparseBlocks<T, int>& X) {
  return std::make_unique<SparsePredictors<T, int>>(X);
}
SKETCHLS_DETAIL_ENTRY_POINT(sparse_int_predictors);

/// Returns use(predictors), for anything that a model accepts as X.
template <OperatorLike M, std::invocable<const Predictors<typename M::Scalar>&> Use>
auto with_predictors([[maybe_unused]] std::string_view caller, const M& X,
                     [[maybe_unused]] const Options& options, const Use& use) {
  using T = typename M::Scalar;
  if constexpr (DenseLike<M>) {
    return use(*dense_predictors<T>(hold(X).view));
  } else if constexpr (!MatrixLike<M>) {
    return use(MatrixFreePredictors<T>(caller, forward_product(X), backward_product(X),
                                       options.max_memory));
  } else if constexpr (std::same_as<typename M::StorageIndex, int>) {
    return use(*sparse_int_predictors<T>(hold(X).view));
  } else {
    return use(SparsePredictors<T, typename M::StorageIndex>(hold(X).view));
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
