// The best matrix of rank k whose rows lie in a given subspace (Rayleigh–Ritz; Clarkson and
// Woodruff, "Numerical linear algebra in the streaming model").
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/approx/low_rank_result.hpp>
#include <sketchls/approx/scaled_matrix.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>
#include <sketchls/linalg/dense/svd.hpp>
#include <sketchls/linalg/rank/rank.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The matrix W·Vᴴ, where V has orthonormal columns, and the spectrum of W. With W = A·V, its
/// truncations are the best approximations of A with rows in the span of Vᴴ.
template <Number T>
struct Projection {
  Tile<const T> W;
  Tile<const T> V;
  const Spectrum<T>& spectrum;

  /// The distance from A to the truncation, entry by entry.
  [[nodiscard]] Distance measured_error(const ScaledMatrix<T>& A, Index rank, Seed seed,
                                        bool rough = false) const {
    const Tile<const T> Y = tile_of(spectrum.vectors).middle_cols(0, std::min<Index>(rank, V.cols));
    return A.distance_to(product<T>(W, Y), product<T>(V, Y), seed, rough);
  }

  /// The same for W = A·V, where it usually costs nothing. It is rough if A is matrix-free.
  [[nodiscard]] Distance error(const ScaledMatrix<T>& A, Index rank, Seed seed) const {
    const auto distance = A.distance_to_projection(kept_energy(rank));
    return distance ? *distance : measured_error(A, rank, seed, true);
  }

  [[nodiscard]] double kept_energy(Index rank) const {
    return spectrum.energy_from(0) - spectrum.energy_from(std::min<Index>(rank, V.cols));
  }

  /// The truncation in the user's scale. Singular values beyond the subspace are zero.
  [[nodiscard]] LowRank<T> factors(const ScaledMatrix<T>& A, Index rank, Distance distance) const {
    const Index found = std::min<Index>(rank, V.cols);
    const auto basis = [&](Tile<const T> tall, const Matrix<T>& mixture) {
      auto result = zeros<Matrix<T>>(tall.rows, rank);
      parallel_add_product(tile_of(result).middle_cols(0, found), tall,
                           tile_of(mixture).middle_cols(0, found));
      orthonormalise(result);
      return result;
    };
    LowRank<T> result;
    result.U = basis(W, spectrum.whitening(found));
    result.V = basis(V, spectrum.vectors);
    result.singular_values.setZero(rank);
    result.singular_values.head(found) = spectrum.values.head(found) / A.scale();
    result.error = distance.value / A.scale();
    const double whole =
        A.is_matrix_free() ? joint_norm(std::sqrt(kept_energy(rank)), distance.value) : A.norm();
    result.relative_error = whole > 0 ? distance.value / whole : 0;
    result.error_is_estimate = distance.estimated;
    result.converged = true;
    result.means.setZero(A.cols());
    return result;
  }
};

/// An orthonormal basis V such that the rows of Vᴴ span those of M, and nothing more.
template <Number T>
Matrix<T> row_basis(Matrix<T> M) {
  M *= unit_scale(norm(M.data(), M.size()));
  if (M.rows() > M.cols()) M = triangular_factor<T>(hold(M).view);
  const Householder<T> qr(M.adjoint());
  const Dependence<T> rows(qr.triangle(), Vector<double>::Ones(M.rows()),
                           default_rank_tolerance<T>(M.rows()));
  if (rows.nullity() == 0) return qr.basis();
  Matrix<T> independent(M.cols(), rows.rank());
  for (Index j = 0; j < rows.rank(); ++j) independent.col(j) = M.row(rows.order[j]).adjoint();
  return Householder<T>(std::move(independent)).basis();
}

template <Number T>
LowRank<T> best_in_row_space(const ScaledMatrix<T>& A, const Matrix<T>& V, Index rank) {
  Matrix<T> W(A.rows(), V.cols());
  A.multiply(tile_of(W), tile_of(V));
  const Spectrum<T> spectrum = spectrum_of<T>(tile_of(W));
  const Projection<T> projection{tile_of(W), tile_of(V), spectrum};
  return projection.factors(A, rank, projection.error(A, rank, {}));
}

/// The X·Vᴴ of rank k that minimises ‖(X·Vᴴ − A)·Rᵀ‖_F, given R·V̄ and R·Aᵀ for the scaled A
/// (Clarkson and Woodruff). It does not multiply by A.
template <Number T>
LowRank<T> best_in_sketched_row_space(const ScaledMatrix<T>& A, const Matrix<T>& V,
                                      const Matrix<T>& RV, const Matrix<T>& RAt, Index rank) {
  // With P = R·V̄·H orthonormal, Xᵀ = H·[Pᴴ·R·Aᵀ]_k, and C is the adjoint of that bracket.
  const Spectrum<T> embedded = spectrum_of<T>(tile_of(RV));
  const Matrix<T> H = embedded.whitening(embedded.rank(std::sqrt(machine_epsilon<T>)));
  const Matrix<T> P = product<T>(tile_of(RV), tile_of(H));
  const Matrix<T> C = product<T>(tile_of(RAt).adjoint(), tile_of(P));
  const Matrix<T> Y = spectrum_of<T>(tile_of(C)).vectors.leftCols(std::min<Index>(rank, C.cols()));

  // X·Vᴴ = conj(C·Y)·(V·conj(H·Y))ᴴ. Make the right factor orthonormal.
  const Matrix<T> HY = product<T>(tile_of(H), tile_of(Y));
  const Householder<T> qr(product<T>(tile_of(V), conjugate_of<T>(tile_of(HY))));
  const Matrix<T> Q = qr.basis();
  const Matrix<T> mix = product<T>(conjugate_of<T>(tile_of(Y)), tile_of(qr.triangle()).adjoint());
  const Matrix<T> W = product<T>(conjugate_of<T>(tile_of(C)), tile_of(mix));
  const Spectrum<T> spectrum = spectrum_of<T>(tile_of(W));
  const Projection<T> projection{tile_of(W), tile_of(Q), spectrum};
  return projection.factors(A, rank, projection.measured_error(A, rank, {}));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
