// What an iteration knows of the columns of A, when it has no dense factor.
#pragma once

#include <algorithm>
#include <sketchls/linalg/rank/null_space.hpp>
#include <sketchls/operator/problem.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
struct Columns {
  /// Without the ridge. A column that is left out of the problem has 0 in both.
  Vector<double> norms;
  Vector<double> inverse_norms;
  /// The median of the norms that are not 0.
  double typical = 0;
  /// With unit columns, the smallest singular value at which the rank rule could find a dependence.
  double threshold = 0;
  /// The null vectors that are known. The axes of the columns that are left out are among them.
  NullSpace<T> null_space;

  /// Leaves out each column for which unwanted(norm) holds.
  template <std::predicate<double> Unwanted>
  void leave_out(const Unwanted& unwanted) {
    for (double& size : norms) size = unwanted(size) ? 0 : size;
    inverse_norms = inverses(norms);
    null_space = null_space.restricted_to(norms);
  }
};

/// One pass. Throws if A is not finite.
template <Number T>
SKETCHLS_DETAIL_COLD Columns<T> measure_columns(const Problem<T>& problem) {
  Columns<T> columns;
  problem.monitor.count_pass();
  const Vector<double>& norms = columns.norms = problem.A.column_norms();
  if (!all_finite(norms.data(), norms.size())) problem.require_finite();
  const RankRule& rule = problem.request.rule;
  const bool unscaled = rule.scaling == Scaling::none && problem.options.ridge == 0;
  const double negligible = unscaled ? rule.tolerance * largest_of(norms) : 0;
  columns.leave_out([&](double size) { return size <= negligible; });

  std::vector<double> kept;
  for (const double size : norms) {
    if (size > 0) kept.push_back(size);
  }
  const auto middle = kept.begin() + std::ssize(kept) / 2;
  std::nth_element(kept.begin(), middle, kept.end());
  columns.typical = kept.empty() ? 0 : *middle;
  columns.threshold = rule.threshold(ridged_norms(norms, problem.options.ridge));
  return columns;
}

/// Adds the proposed null vectors to the known ones, if one pass shows a mixture of them as null.
template <Number T>
SKETCHLS_DETAIL_COLD void confirm_null_vectors(const Problem<T>& problem,
                                               const NullSpace<T>& proposed, Columns<T>& columns) {
  if (proposed.dimension() == 0) return;
  for (const auto& entry : proposed.entries) {
    if (columns.norms[entry.col] == 0) return;
  }
  const Matrix<T> v = proposed.mixture(columns.norms);
  if (problem.length_of(v) <= problem.request.rule.tolerance * scaled_norm(v.data(), columns.norms))
    columns.null_space.append(proposed);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
