// Approximate matrix multiplication (Sarlós, "Improved approximation algorithms for large matrices
// via random projections").
#pragma once

#include <sketchls/approx/input.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>

namespace sketchls::inline SKETCHLS_ABI {

/// (SA)ᴴ(SB), an unbiased estimate of AᴴB; a vector B gives a vector. If S comes from for_product,
/// the error is at most ε‖A‖_F‖B‖_F. It costs the two sketches and 2·S.rows() flops for each entry
/// of the result. Throws std::invalid_argument if the sizes do not fit, if an entry of A or B is
/// not finite, or if the product overflows.
template <Sketch S, MatrixLike MatA, MatrixLike MatB>
  requires HasScalar<MatA, typename S::Scalar> && HasScalar<MatB, typename S::Scalar>
[[nodiscard]] detail::DenseFor<MatB> approximate_product(const S& sketch, const MatA& A,
                                                         const MatB& B) {
  constexpr const char* caller = "approximate_product";
  detail::require_applicable(caller, sketch, "B", B.rows());
  const auto SA = detail::checked_sketch(caller, sketch, "A", A);
  const auto SB = detail::checked_sketch(caller, sketch, "B", B);
  auto result = detail::zeros<detail::DenseFor<MatB>>(A.cols(), B.cols());
  detail::parallel_add_product(detail::tile_of(result), detail::tile_of(SA).adjoint(),
                               detail::tile_of(SB));
  if (!detail::all_finite(result.data(), result.size())) {
    detail::fail(caller, "the product overflows");
  }
  return result;
}

}  // namespace sketchls::inline SKETCHLS_ABI
