// The triangular factor of A, or of a sketch of it (Rokhlin and Tygert; Avron, Maymounkov and
// Toledo).
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/factor/factorization.hpp>
#include <sketchls/linalg/dense/reduced_rows.hpp>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Squaring a condition number up to this costs a Gram matrix about a third of the digits.
template <Number T>
double most_exact_squared_condition() {
  return 2 / std::cbrt(machine_epsilon<T>);
}

/// M⁻¹ = P·Pᴴ, for the P of the factor.
template <Number T>
class DenseFactorization final : public Factorization<T> {
 public:
  TriangularFactor<T> factor;
  /// About the share of the error that a step x += M⁻¹g leaves, if that is known.
  std::optional<double> contraction;
  /// Set where A is so large or so small that a pass would leave the range of T.
  std::optional<ReducedRows<T>> unrefinable;

  /// One that failed.
  DenseFactorization(const Route& tried, Status failure) {
    this->route = tried;
    this->status = failure;
  }

  /// For a matrix with that many rows, whose rank was judged with that tolerance.
  DenseFactorization(const Route& taken, TriangularFactor<T> made, Index rows, double tolerance)
      : factor(std::move(made)) {
    this->route = taken;
    this->rank = std::min<Index>(factor.penalised_rank(tolerance), rows);
    this->condition = factor.triangle.condition();
    this->knows_row_space = factor.space.least_norm();
  }

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    Matrix<T> Z = factor.apply_adjoint(tile_of(G));
    Vector<double> norms = leading_norms(Z, Z.cols());
    return {factor.apply(std::move(Z)), std::move(norms)};
  }

  [[nodiscard]] Preconditioning kind() const override {
    return unrefinable ? Preconditioning::none : Preconditioning::dense_factor;
  }

  void project(Matrix<T>& X) const override { factor.space.project(X); }

  [[nodiscard]] std::optional<std::vector<Index>> dependent_columns() const override {
    // A sketch's rounding errors may tie columns that have nothing to do with each other.
    if (this->route.method == Method::sketch && factor.deficient()) return std::nullopt;
    return factor.space.collinear();
  }

  [[nodiscard]] bool is_exact() const override {
    if (this->route.method != Method::gram) return this->route.method == Method::direct;
    return this->route.precision == Precision::working && gram_suffices();
  }

  [[nodiscard]] const DenseFactorization* dense() const override { return this; }

  /// Whether a Gram matrix of A holds (AᴴA)⁺ to at least two thirds of the digits.
  [[nodiscard]] bool gram_suffices() const {
    return abs_squared(factor.smallest()) * most_exact_squared_condition<T>() >= 1;
  }

  /// About how far from 1 rounding leaves a leverage that is 1, if the factor is exact.
  [[nodiscard]] double leverage_rounding() const {
    if (factor.rank() == 0) return default_rank_tolerance<T>(1);
    const double growth =
        this->route.method == Method::gram ? abs_squared(this->condition) : this->condition;
    return std::min<double>(default_rank_tolerance<T>(factor.rank()) * growth,
                            std::sqrt(machine_epsilon<T>));
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
