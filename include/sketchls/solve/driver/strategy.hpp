// What a caller tells the driver besides the problem: what it needs of the factorization, and what
// it already has.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <sketchls/factor/factorization.hpp>
#include <sketchls/factor/sparse/sequence.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// What the factorization must give.
enum class Need : std::uint8_t {
  solution,           ///< only x
  dependent_columns,  ///< also which columns depend on others, where a dense factor can tell that
  inverse,            ///< entries of (AᴴA + λI)⁺: it is exact and in the tall form
};

/// Errors of a sparse factor. Refinement makes up for the first, so that solves give the inverse.
/// The second leaves half of the digits in entries that are read from the factor itself.
inline constexpr double refinable_error = 1e-2;
template <Number T>
double readable_error() {
  return std::sqrt(machine_epsilon<T>);
}

template <Number T>
struct Strategy {
  Need need = Need::solution;
  /// For iterating with no dense factor. If it is empty, only dense factors are tried.
  PreconditionerSource<T> preconditioners = {};
  /// Whether the preconditioners, or the caller, need the tall form even of a wide A.
  bool tall_only = false;
  /// The number of solves that the factorization is expected to serve.
  Index solves = 1;
  /// A factorization of this very matrix, which is tried first.
  std::shared_ptr<const Factorization<T>> kept = {};
  /// A factorization of a matrix like this one. If it is dense, its route is tried first.
  const Factorization<T>* precedent = nullptr;
  /// S·[A B], for a sketch of the caller's own. It takes the place of the planner's routes.
  const Matrix<T>* sketch = nullptr;
  /// For Need::inverse, the relative error that a sparse Cholesky factor may have.
  double most_inverse_error = refinable_error;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
