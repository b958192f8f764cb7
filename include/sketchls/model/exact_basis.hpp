// The cheapest way from a finished solve to an exact ColumnBasis.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/model/column_basis.hpp>
#include <sketchls/solve/solver.hpp>
#include <tuple>

namespace sketchls::detail {

/// Whether the solver's rank stands when each column's distance from the others is measured against
/// its entry of `scales`, which may be far above its norm.
template <Number T>
bool rank_is_clear(const Outcome<T>& outcome, const Vector<double>& scales, double tolerance) {
  const Summary& fit = outcome.solution;
  if (!fit.ok()) return false;
  const Vector<double>& norms = outcome.preconditioner.factor.norms();
  double magnification = 1;
  for (Index j = 0; j < norms.size(); ++j) {
    if (norms[j] > 0) magnification = std::max<double>(magnification, scales[j] / norms[j]);
  }
  constexpr double margin = 64;  // for the error of the estimates
  // Long sums of weights can round a singular Gram matrix to one that merely looks ill-conditioned.
  const double most_gram = 1 / std::cbrt(machine_epsilon<T>);
  return fit.condition < 1 / (margin * tolerance * magnification) &&
         (fit.method != Method::gram || fit.condition < most_gram);
}

/// For a solve whose rank is clear: from the solver's own factor if that is exact, or else from a
/// Gram matrix. Empty if A is too ill-conditioned for that. Counts what it reads in `passes`.
template <Number T>
std::optional<ColumnBasis<T>> cheap_basis(const Operator<T>& A, const Outcome<T>& outcome,
                                          double tolerance, Watch* watch, Index& passes) {
  const auto& [route, factor] =
      std::tie(outcome.preconditioner.route, outcome.preconditioner.factor);
  const Shape shape = A.shape();
  if (!factor.deficient() && route.method != Method::sketch && !route.single) {
    auto basis = ColumnBasis<T>::from_factor(factor, tolerance);
    if (route.method == Method::direct || basis.suits_gram()) return basis;
    return std::nullopt;
  }
  const double hopeless = 1 / std::cbrt(machine_epsilon<T>);
  if (shape.rows < shape.cols || outcome.solution.condition > hopeless) return std::nullopt;
  ++passes;
  return ColumnBasis<T>::from_gram(A.gram(DenseBlocks<T>({nullptr, shape.rows, 0}), {}, watch),
                                   outcome.solution.rank, tolerance);
}

}  // namespace sketchls::detail
