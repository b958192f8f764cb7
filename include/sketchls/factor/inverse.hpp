// The null space of A and the entries of (AᴴA + λI)⁺, from a factorization in the tall form that
// knows its row space.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/core/compiled.hpp>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/factor/sparse/complete/inverse.hpp>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The part of each column that lies in the null space.
template <Number T>
Matrix<T> null_part(const Factorization<T>& factorization, const Matrix<T>& V) {
  Matrix<T> in_row_space = V;
  factorization.project(in_row_space);
  return V - in_row_space;
}

/// That many orthonormal null vectors of an A with d columns.
template <Number T>
Matrix<T> null_basis(const Factorization<T>& factorization, Index d, Index count) {
  Matrix<T> basis = probe<T>(d, count);
  // Orthonormalising magnifies what rounding left of the row space, and a second round removes it.
  for (int round = 0; round < 2; ++round) {
    basis = null_part(factorization, basis);
    orthonormalise(basis);
  }
  return basis;
}
SKETCHLS_DETAIL_ENTRY_POINT(null_basis);

/// Those rows and columns of (AᴴA + λI)⁺. It is P·Pᴴ in the row space, and 1/λ in the null space if
/// there is a ridge. The factorization must be exact.
template <Number T>
Matrix<T> dense_inverse_block(const DenseFactorization<T>& factorization,
                              const std::vector<Index>& columns) {
  const TriangularFactor<T>& factor = factorization.factor;
  const Matrix<T> E = axes<T>(factor.cols(), columns);
  const Matrix<T> Y = factor.apply_adjoint(tile_of(E));
  Matrix<T> block = product<T>(tile_of(Y).adjoint(), tile_of(Y));
  if (factor.ridge > 0 && factor.deficient()) {
    const Matrix<T> Z =
        null_part(factorization, E) / static_cast<RealOf<T>>(std::sqrt(factor.ridge));
    parallel_add_product(tile_of(block), tile_of(Z).adjoint(), tile_of(Z));
  }
  return block;
}

/// The squared norm of each row.
template <Number T>
Vector<double> squares_of_rows(const Matrix<T>& M) {
  return column_norms(DenseBlocks<T>(tile_of(M).transposed())).cwiseAbs2();
}

/// The diagonal of that matrix, in about d·rank² operations.
template <Number T>
Vector<double> dense_inverse_diagonal(const DenseFactorization<T>& factorization) {
  const TriangularFactor<T>& factor = factorization.factor;
  Vector<double> diagonal = squares_of_rows(factor.orthonormaliser());
  if (factor.ridge > 0 && factor.deficient()) {
    const Index r = factor.rank();
    const Vector<double> row_shares =
        squares_of_rows(factor.space.expand(Matrix<T>::Identity(r, r)));
    // The shares add up to the rank, so few are so large that one less the share would cancel.
    std::vector<Index> cancelling;
    for (const Index j : factor.space.collinear()) {
      if (row_shares[j] > 0.5) {
        cancelling.push_back(j);
      } else {
        diagonal[j] += (1 - row_shares[j]) / factor.ridge;
      }
    }
    const Matrix<T> Z = null_part(factorization, axes<T>(factor.cols(), cancelling));
    for (Index k = 0; k < Z.cols(); ++k)
      diagonal[cancelling[k]] += abs_squared(column_norm(Z, k)) / factor.ridge;
  }
  return diagonal;
}

/// The same two from a factorization of either kind, of that A with that ridge.
template <Number T>
Matrix<T> inverse_block(const Factorization<T>& factorization, const Operator<T>& A, double ridge,
                        const std::vector<Index>& columns) {
  Matrix<T> block = factorization.dense() != nullptr
                        ? dense_inverse_block(*factorization.dense(), columns)
                        : SparseInverse<T>(*factorization.sparse(), A, ridge).block(columns);
  mirror_upper(block);
  return block;
}
SKETCHLS_DETAIL_ENTRY_POINT(inverse_block);

template <Number T>
Vector<RealOf<T>> inverse_diagonal(const Factorization<T>& factorization, const Operator<T>& A,
                                   double ridge) {
  const Vector<double> diagonal =
      factorization.dense() != nullptr
          ? dense_inverse_diagonal(*factorization.dense())
          : SparseInverse<T>(*factorization.sparse(), A, ridge).diagonal();
  return diagonal.template cast<RealOf<T>>();
}
SKETCHLS_DETAIL_ENTRY_POINT(inverse_diagonal);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
