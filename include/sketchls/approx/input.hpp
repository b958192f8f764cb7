// Checks on the matrices and sketches that the approximations are given.
#pragma once

#include <sketchls/core/concepts.hpp>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/views.hpp>
#include <sketchls/sketch/base.hpp>
#include <sketchls/solve/with_sketch.hpp>
#include <string_view>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Sketch S>
void require_rows(std::string_view caller, const char* name, const S& sketch, Index least) {
  if (static_cast<Index>(sketch.rows()) < least) {
    fail(caller, "the sketch ", name, " has ", static_cast<Index>(sketch.rows()),
         " rows but needs at least ", least);
  }
}

/// S·A, which is finite and of the right shape even if the sketch is the user's.
template <Sketch S, MatrixLike M>
Matrix<typename S::Scalar> checked_sketch(std::string_view caller, const S& sketch,
                                          const char* name, const M& A) {
  using Dense = Matrix<typename S::Scalar>;
  require_applicable(caller, sketch, name, A.rows());
  Dense SA = sketch_both(caller, sketch, A, Dense(A.rows(), 0));
  if (!all_finite(SA)) {
    require_finite(caller, name, hold(A).view);
    fail(caller, "the sketch of ", name, " is not finite, though ", name, " is; scale it down");
  }
  return SA;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
