// What an iteration knows of the columns of A, when it has no dense factor.
#pragma once

#include <algorithm>
#include <sketchls/linalg/rank/null_space.hpp>
#include <sketchls/operator/problem.hpp>
#include <utility>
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

  /// Leaves out each column whose entry of `kept` is 0. The others must be the norms.
  SKETCHLS_DETAIL_COLD void restrict_to(Vector<double> kept) {
    norms = std::move(kept);
    inverse_norms = inverses(norms);
    null_space.restrict_to(norms);
  }
};

/// A factor that took larger singular values than this for null would be no preconditioner.
inline constexpr double largest_rank_threshold = 1e-2;

/// The norms, with 0 for those that are at most `least`.
inline Vector<double> norms_above(Vector<double> norms, double least) {
  for (double& size : norms) size = size <= least ? 0 : size;
  return norms;
}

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
  columns.restrict_to(norms_above(norms, negligible));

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

/// Takes the proposed vectors, which share no entry, as the null space of an A that had none but
/// axes, if one pass shows a mixture of them as null. Returns whether it did.
template <Number T>
SKETCHLS_DETAIL_COLD bool confirm_null_vectors(const Problem<T>& problem,
                                               SparseVectors<Double<T>> proposed,
                                               Columns<T>& columns) {
  if (proposed.size() == 0 || !columns.null_space.has_only_axes()) return false;
  auto mixture = zeros<Matrix<T>>(columns.norms.size(), 1);
  for (Index v = 0; v < proposed.size(); ++v) {
    double length = 0;
    for (Index p = proposed.starts[v]; p < proposed.starts[v + 1]; ++p) {
      const double size = columns.norms[proposed.indices[p]];
      if (size == 0) return false;
      length = joint_norm(length, size * std::abs(proposed.values[p]));
    }
    proposed.add_to(mixture.data(), v, 1 / length);
  }
  const double size = scaled_norm(mixture.data(), columns.norms);
  if (problem.length_of(mixture) > problem.request.rule.tolerance * size) return false;
  proposed.normalise();
  columns.null_space.sparse = std::move(proposed);
  return true;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
