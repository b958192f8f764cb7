// The X of a regression, whether it is dense, sparse or matrix-free, and its centred operator.
#pragma once

#include <concepts>
#include <memory>
#include <sketchls/core/compiled.hpp>
#include <sketchls/factor/sparse/sparse_sequence.hpp>
#include <sketchls/operator/centring.hpp>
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

/// It keeps a reference to X.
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
    return centred_operator(*X_, weights, moments);
  }

 private:
  const Blocks<T>* X_;
};

/// It keeps a reference to X.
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
    return centred_operator(*X_, weights, moments);
  }

  [[nodiscard]] PreconditionerSource<T> preconditioners() const override {
    return sparse_preconditioners<T>;
  }

 private:
  const View* X_;
};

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
    return {means_of(X_, weights), norms, norms};
  }

  /// The centres must be the weighted means, or zeros.
  [[nodiscard]] std::shared_ptr<const Operator<T>> centred(
      const RowWeights<T>& weights, const Moments<T>& moments) const override {
    return weighted(weights, !moments.centres.isZero(0));
  }

 private:
  [[nodiscard]] std::shared_ptr<const Operator<T>> weighted(const RowWeights<T>& weights,
                                                            bool is_centred) const {
    return weighted_operator(caller_, X_, weights, is_centred, max_memory_);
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
