// Preconditioning by the few rows that dominate their columns, with the diagonal in place of all
// the others. Under very uneven weights those rows tie unknowns together so tightly that the
// diagonal alone is slow. It is a support preconditioner in the sense of Vaidya.
#pragma once

#include <optional>
#include <sketchls/factor/sparse/sparse_cholesky.hpp>
#include <sketchls/operator/operator.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// G with another diagonal.
template <Number T>
NormalMatrix<T> with_diagonal(const NormalMatrix<T>& G, const Vector<double>& diagonal) {
  NormalMatrix<T> result(G.rows(), G.cols());
  result.resizeNonZeros(G.nonZeros() + G.cols());
  int count = 0;
  const auto append = [&](int row, Double<T> value) {
    result.innerIndexPtr()[count] = row;
    result.valuePtr()[count++] = value;
  };
  for (int j = 0; j < G.cols(); ++j) {
    append(j, diagonal[j]);
    for (Index p = G.outerIndexPtr()[j]; p < G.outerIndexPtr()[j + 1]; ++p) {
      if (G.innerIndexPtr()[p] != j) append(G.innerIndexPtr()[p], G.valuePtr()[p]);
    }
    result.outerIndexPtr()[j + 1] = count;
  }
  result.resizeNonZeros(count);
  return result;
}

/// The factor for `request.scale` times A. The inverse norms are those of the columns of
/// [A; √λ·I]. Nothing unless A has such rows and applying their factor costs less than a pass.
template <Number T>
std::optional<SparseFactor<T>> factor_dominant_rows(const Operator<T>& A,
                                                    const Vector<double>& inverse_norms,
                                                    const NormalRequest& request,
                                                    double least_singular_value) {
  const auto rows = A.dominant_rows(inverse_norms);
  const auto part = rows ? rows->normal_matrix(request) : std::nullopt;
  if (!part) return std::nullopt;
  const NormalMatrix<T> G =
      with_diagonal<T>(*part, (request.scale * inverses(inverse_norms)).cwiseAbs2());
  Ordering<T> ordering(G);
  constexpr double work_per_entry = 128;  // as long as about eight steps
  const double entries = A.shape().entries;
  if (!ordering.count_within(G, entries / 2, work_per_entry * entries)) return std::nullopt;
  return SparseCholesky<T>(G, ordering, 0, least_singular_value).factor(nullptr);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
