// Correcting the factor R of a small sketch by the Gram matrix of A·R⁻¹ (randomised Cholesky QR).
// That matrix is well conditioned whatever A is, so single precision is
// enough for it. A row then costs about half of what it costs Householder QR.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <sketchls/operator/dense.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A·P. It keeps references to both.
template <Number T>
class PreconditionedBlocks final : public Blocks<T> {
 public:
  PreconditionedBlocks(const Blocks<T>& A, const Matrix<T>& P, bool is_triangular)
      : Blocks<T>(A.rows(), P.cols(), false), A_(&A), P_(&P), is_triangular_(is_triangular) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    Buffer<T> inner;
    const Tile<const T> rows = A_->row_block(window.row, window.rows, inner);
    const Tile<const T> P = tile_of(*P_).middle_cols(window.col, window.cols);
    const Tile<T> result = scratch.tile(window.rows, window.cols);
    set_zero(result);
    if (is_triangular_ && window.col == 0) {
      add_triangular_product(result, rows, P);
    } else {
      add_product(result, rows, P);
    }
    return result;
  }

 private:
  const Blocks<T>* A_;
  const Matrix<T>* P_;
  bool is_triangular_;
};

/// Makes `factor` that of √weight·[A B] with the same ridge, to about five digits. Returns false,
/// with `factor` unchanged, if it was too far from that. A sample may have missed heavy rows.
template <Number T>
SKETCHLS_DETAIL_COLD bool correct_by_gram(TriangularFactor<T>& factor, const Blocks<T>& A,
                                          const Blocks<T>& B, double weight, Watch* watch) {
  const Index r = factor.rank();
  if (r == 0) return true;
  const Matrix<T> P = factor.orthonormaliser();
  const bool is_triangular = !factor.deficient() && !factor.is_row_wise();
  const BlockOperator<T> AP(std::make_shared<PreconditionedBlocks<T>>(A, P, is_triangular));
  Matrix<T> sums = AP.gram(RightHandSides<T>(B), {Precision::single}, watch);
  scale(sums.data(), T(static_cast<RealOf<T>>(weight)), sums.size());
  const Tile<T> correction = tile_of(sums).middle_cols(0, r);
  if (factor.ridge > 0) {
    Matrix<T> penalty = copy_of(P);
    scale(penalty.data(), T(static_cast<RealOf<T>>(std::sqrt(factor.ridge))), penalty.size());
    parallel_add_product(correction, tile_of(penalty).adjoint(), tile_of(penalty));
  }
  if (!all_finite(sums) || !cholesky(tile_of(sums)).empty()) return false;
  // A sketch of 2d rows changes lengths by up to 3.4 times. A heavy row would change one by 16.
  constexpr double most_distortion = 8;
  const ExtremeSingularValues<T> extremes(correction);
  if (extremes.largest > most_distortion || extremes.smallest < 1 / most_distortion) return false;

  auto rows = zeros<Matrix<T>>(r, sums.cols());
  parallel_add_product(tile_of(rows).middle_cols(0, r), correction, factor.triangle.R());
  copy_tile(tile_of(rows).middle_cols(r, B.cols()), tile_of(sums).middle_cols(r, B.cols()));
  factor.triangle.replace_rows(std::move(rows));
  return true;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
