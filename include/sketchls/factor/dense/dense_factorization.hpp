// Preconditioning by the dense factor of A or of a sketch of it (Rokhlin and Tygert; Avron,
// Maymounkov and Toledo).
#pragma once

#include <optional>
#include <sketchls/factor/preconditioner.hpp>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// M⁻¹ = P·Pᴴ, for the P of the factor.
template <Number T>
class DenseFactor final : public Preconditioner<T> {
 public:
  TriangularFactor<T> factor;
  /// The bound that least_eigenvalue() gives.
  double eigenvalue_bound = 0;
  /// About the share of the error that a step x += M⁻¹g leaves, if that is known.
  std::optional<double> contraction;

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    Matrix<T> Z = factor.apply_adjoint(tile_of(G));
    Vector<double> norms = leading_norms(Z, Z.cols());
    return {factor.apply(std::move(Z)), std::move(norms)};
  }

  [[nodiscard]] Preconditioning kind() const override { return Preconditioning::dense_factor; }
  [[nodiscard]] std::optional<double> least_eigenvalue() const override { return eigenvalue_bound; }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
