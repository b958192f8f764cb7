// The rank of a small matrix, and the space in which its solutions of least norm lie.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/core/concepts.hpp>
#include <sketchls/linalg/pivoted_qr.hpp>
#include <sketchls/linalg/triangular.hpp>
#include <sketchls/linalg/views.hpp>
#include <utility>
#include <vector>

namespace sketchls::detail {

/// A little above what rounding leaves of a dependent column in a QR factorisation.
template <Number T>
double default_rank_tolerance(Index d) {
  return 8 * machine_epsilon<T> * (4 + std::sqrt(static_cast<double>(d)));
}

/// How some unit columns depend on the others: column order[rank + j] is the sum over i of
/// weights(i, j)·column order[i].
template <Number T>
struct Dependence {
  std::vector<Index> order;
  Matrix<T> weights;
  /// By how much each row of the weights magnifies rounding errors. Empty stands for ones.
  std::vector<double> sensitivity;

  Dependence() = default;

  Dependence(Matrix<T> unit_columns, double tolerance) {
    const Index d = unit_columns.cols();
    const PivotedQr<T> qr(std::move(unit_columns), tolerance);
    const Index r = qr.rank();
    order = qr.order();
    weights.resize(r, d - r);
    copy_tile(tile_of(weights), tile_of(qr.packed()).block(0, r, r, d - r));
    if (r == d) return;
    const Tile<const T> R = tile_of(qr.packed()).block(0, 0, r, r);
    solve_upper(R, tile_of(weights));
    Matrix<T> inverse = Matrix<T>::Identity(r, r);
    solve_upper_adjoint(R, tile_of(inverse));
    for (Index i = 0; i < r; ++i)
      sensitivity.push_back(static_cast<double>(norm(&inverse(0, i), r)));
  }

  [[nodiscard]] Index rank() const { return weights.rows(); }

  /// A weight that is only rounding error counts as zero. Where it ties a short column to a far
  /// longer one it would otherwise decide which solution has the least norm, so there the bar is
  /// higher.
  [[nodiscard]] T weight(Index i, Index j, const Vector<double>& norms) const {
    double noise = default_rank_tolerance<T>(norms.size());
    constexpr double far = 64;
    if (!sensitivity.empty() && norms[order[rank() + j]] > far * norms[order[i]]) {
      noise *= sensitivity[i];
    }
    return static_cast<double>(std::abs(weights(i, j))) <= noise ? T(0) : weights(i, j);
  }
};

/// Orthonormal columns that span those of M. Sorting the rows by size, with column pivoting, keeps
/// small rows accurate (Cox and Higham).
template <Number T>
Matrix<T> graded_basis(const Matrix<T>& M) {
  std::vector<std::pair<RealOf<T>, Index>> sizes(M.rows());
  for (Index i = 0; i < M.rows(); ++i) sizes[i].second = i;
  for (Index j = 0; j < M.cols(); ++j) {
    for (Index i = 0; i < M.rows(); ++i) {
      sizes[i].first = std::min<RealOf<T>>(sizes[i].first, -std::abs(M(i, j)));
    }
  }
  std::sort(sizes.begin(), sizes.end());
  Matrix<T> sorted(M.rows(), M.cols());
  for (Index j = 0; j < M.cols(); ++j) {
    for (Index i = 0; i < M.rows(); ++i) sorted(i, j) = M(sizes[i].second, j);
  }
  const Matrix<T> Q = PivotedQr<T>(std::move(sorted), 0).basis();
  Matrix<T> basis(M.rows(), Q.cols());
  for (Index j = 0; j < Q.cols(); ++j) {
    for (Index i = 0; i < M.rows(); ++i) basis(sizes[i].second, j) = Q(i, j);
  }
  return basis;
}

/// An orthonormal basis, d × rank, of the row space of the matrix whose columns have these norms.
/// A column that takes no part in any dependence keeps an axis of its own.
template <Number T>
Matrix<T> row_space(const Dependence<T>& dependence, const Vector<double>& norms) {
  const Index d = norms.size();
  const Index r = dependence.rank();
  std::vector<Index> coupled;
  std::vector<Index> alone;
  for (Index i = 0; i < r; ++i) {
    bool any = false;
    for (Index j = 0; j < d - r && !any; ++j) any = dependence.weight(i, j, norms) != T(0);
    (any ? coupled : alone).push_back(i);
  }
  // The rows of `spanning` are the coupled columns, and then the dependent ones.
  const auto count = static_cast<Index>(coupled.size());
  const auto column = [&](Index row) {
    return dependence.order[row < count ? coupled[row] : r + row - count];
  };
  auto spanning = zeros<Matrix<T>>(count + d - r, count);
  for (Index c = 0; c < count; ++c) {
    spanning(c, c) = static_cast<RealOf<T>>(norms[column(c)]);
    for (Index j = 0; j < d - r; ++j) {
      spanning(count + j, c) = conjugate(dependence.weight(coupled[c], j, norms)) *
                               static_cast<RealOf<T>>(norms[column(count + j)]);
    }
  }
  const Matrix<T> Q = graded_basis(spanning);
  auto basis = zeros<Matrix<T>>(d, Q.cols() + r - count);
  for (Index c = 0; c < Q.cols(); ++c) {
    for (Index row = 0; row < Q.rows(); ++row) basis(column(row), c) = Q(row, c);
  }
  for (Index c = 0; c < r - count; ++c) basis(dependence.order[alone[c]], Q.cols() + c) = T(1);
  return basis;
}

}  // namespace sketchls::detail
