// A with constraints below it, as rows of a moderate weight.
#pragma once

#include <algorithm>
#include <memory>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/operator/sparse.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The entries of a dense or sparse matrix that are not 0, by rows.
template <Number T>
Held<SparseBlocks<T, int>> nonzero_rows(const Operator<T>& C) {
  if (C.has_sparse_rows()) return C.sparse_rows();
  const Matrix<T> dense = C.dense_rows(RightHandSides<T>::none(C.shape().rows));
  RowBuilder<T> rows(dense.cols());
  for (Index i = 0; i < dense.rows(); ++i) {
    for (Index j = 0; j < dense.cols(); ++j) {
      if (dense(i, j) != T(0)) rows.add(j, dense(i, j));
    }
    rows.end_row();
  }
  return rows.finish();
}

/// The norm of each row of C once the columns are divided by `norms`. A column that A does not use
/// counts as one of the usual length.
template <Number T>
Vector<double> weights_of(const SparseBlocks<T, int>& C, const Vector<double>& norms) {
  const double median = sampled_median({norms.data(), norms.data() + norms.size()});
  const double usual = median > 0 ? median : largest_of(norms) > 0 ? largest_of(norms) : 1;
  Vector<double> weights = Vector<double>::Zero(C.rows());
  C.for_each_entry({0, 0, C.rows(), C.cols()}, [&](Index i, Index j, T value) {
    weights[i] =
        joint_norm(weights[i], std::abs(Double<T>(value)) / (norms[j] > 0 ? norms[j] : usual));
  });
  return weights;
}

/// A and C must be finite. Row i of the originals is scales[i] times that of C, which gives them
/// all the same weight.
template <Number T>
SKETCHLS_DETAIL_COLD CappedRows<T> with_constraints(const Operator<T>& A, const Operator<T>& C,
                                                    const Vector<double>& norms,
                                                    Vector<double>& scales) {
  const Index n = A.shape().rows;
  const Index d = A.shape().cols;
  const auto given = nonzero_rows(C);
  const Index count = given.view.rows();
  scales = weights_of(given.view, norms);
  for (double& scale : scales) scale = scale > 0 ? 1 / scale : 1;
  RowBuilder<T> builder(d);
  for (Index i = 0; i < count; ++i)
    builder.add_row(given.view, i, static_cast<RealOf<T>>(scales[i]));
  const auto rows = builder.finish();

  // A lower cap keeps more dense problems on the Gram route.
  const double cap = A.has_sparse_rows() ? capped_weight<T>() : std::sqrt(4 * capped_weight<T>());
  CappedRows<T> result{.originals = std::make_shared<SparseOperator<T, int>>(rows),
                       .factors = Vector<double>::Constant(count, cap),
                       .are_constraints = true};
  for (Index i = 0; i < count; ++i) result.rows.push_back(n + i);
  if (A.has_sparse_rows()) {
    const auto top = A.sparse_rows();
    RowBuilder<T> whole(d);
    for (Index i = 0; i < n; ++i) whole.add_row(top.view, i, 1);
    for (Index i = 0; i < count; ++i) whole.add_row(rows.view, i, static_cast<RealOf<T>>(cap));
    result.matrix = std::make_shared<SparseOperator<T, int>>(whole.finish());
    return result;
  }
  const auto whole = std::make_shared<Matrix<T>>(A.dense_rows(RightHandSides<T>::none(n)));
  whole->conservativeResize(n + count, d);
  set_zero(tile_of(*whole).middle_rows(n, count));
  rows.view.for_each_entry({0, 0, count, d}, [&](Index i, Index j, T value) {
    (*whole)(n + i, j) += static_cast<RealOf<T>>(cap) * value;
  });
  result.matrix = std::make_shared<DenseOperator<T>>(
      Held<DenseBlocks<T>>{DenseBlocks<T>(tile_of(*whole)), whole});
  return result;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
