// What the statistics need to know of the data, besides the centred problem.
#pragma once

#include <algorithm>
#include <sketchls/linalg/dense/row_sizes.hpp>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <sketchls/model/model_options.hpp>
#include <sketchls/operator/row_weights.hpp>
#include <string_view>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline constexpr std::string_view model_caller = "fit_linear_model";

/// What a weighted regression is for. The defaults are those of a user's own.
template <Number T>
struct FitPurpose {
  std::string_view caller = model_caller;
  /// Whether only the fitted values are wanted, as a step of an outer loop.
  bool is_step = false;
  /// As in Problem, for the absorbed effects.
  double forcing = 0;
  /// The user's weights, if those of the regression are working weights. Only they count repeats.
  const RowWeights<T>* prior = nullptr;
  /// Whether the weighted residuals are known to have the variance 1.
  bool has_unit_dispersion = false;
};

template <Number T>
struct Totals {
  Index rows_used = 0;
  double weight = 0;
  /// As in Moments.
  Vector<T> centres;
  Vector<double> norms;
  T y_centre = 0;
  double y_spread = 0;
  /// The largest square roots of the weights; none if all weights are 1.
  RowSizes weight_sizes = {};
  /// The factor was made with y times this.
  double y_scale = 1;
  /// The rank of the effects that were taken out of X and y.
  Index absorbed_rank = 0;
  /// The same without those that are nested in a cluster.
  Index unnested_rank = 0;
  /// As `norms`, for y.
  double y_norm = 0;
  FitPurpose<T> purpose = {};

  [[nodiscard]] bool has_heavy_weights() const {
    return weight_sizes.has_heavy_rows(rows_used, norms.size() + 1);
  }

  /// The number of observations.
  [[nodiscard]] double count(const ModelOptions& options) const {
    if (!options.frequency_weights) return static_cast<double>(rows_used);
    return purpose.prior != nullptr ? purpose.prior->total : weight;
  }
};

/// How the rank of a centred problem is judged. Data are rounded in proportion to their size before
/// centring, so a column's independence is measured against that. For the same reason a row that
/// centring made small is not a light one: only weights can make rows heavy.
template <Number T>
FactorRequest centred_request(const Totals<T>& totals, const ModelOptions& options) {
  RankRule rule = rank_rule<T>(options.solver, totals.rows_used, totals.norms.size());
  if (options.solver.ridge > 0 || !(options.intercept || totals.absorbed_rank > 0))
    return {rule, options.solver.ridge};
  if (totals.has_heavy_weights()) {
    const double light = totals.weight_sizes.light_norm(totals.rows_used, totals.norms.size() + 1);
    rule.reference_norms = light * totals.centres.cwiseAbs().template cast<double>();
  } else {
    rule.reference_norms = totals.norms;
    rule.scaling = std::min<Scaling>(rule.scaling, Scaling::columns);
  }
  return {rule};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
