// How much each row's or each cluster's residual weighs in a robust covariance. docs/regression.md
// gives the small-sample corrections.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/model/centring/centred_problem.hpp>
#include <sketchls/model/linear_model.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// With the roots of the weights, and in units of their standard deviation. One pass.
template <Number T>
Vector<T> scaled_residuals(const CentredProblem<T>& data, const LinearModel<T>& model) {
  const CentredBlocks<T> y = data.y_rows();
  RightHandSides<T> b(y);
  b.set_scale(0, static_cast<RealOf<T>>(1 / model.residual_standard_deviation));
  Vector<T> residuals(data.weights.roots.size());
  (void)data.rows(data.weights)->pass(b, model.coefficients * b.scales()[0], tile_of(residuals));
  return residuals;
}

/// What rounding leaves in a scaled residual, from the size of the terms that it is the difference
/// of.
template <Number T>
double residual_noise(const Totals<T>& totals, const LinearModel<T>& model) {
  constexpr double roundings_per_residual = 8;
  const double terms = totals.y_norm + scaled_norm(model.coefficients.data(), totals.norms);
  return roundings_per_residual * machine_epsilon<T> * terms / model.residual_norm;
}

template <Number T>
struct RowScores {
  /// The score of a centred row is this times the row, before its weight.
  Vector<T> roots;
  /// If it is not empty, the roots of the weights of the rows that are fitted exactly, whatever
  /// their y is, and 0 for the others.
  Vector<T> unseen;
};

/// The leverages are those of the centred rows, if the options need them, to within `rounding`.
template <Number T>
RowScores<T> row_scores(const CentredProblem<T>& data, const LinearModel<T>& model,
                        const ModelOptions& options, const Vector<T>& residuals,
                        const Vector<RealOf<T>>& leverages, double rounding) {
  const RowWeights<T>& weights = data.weights;
  const RowWeights<T>* prior = data.totals.purpose.prior;
  const RowWeights<T>& counts = prior != nullptr ? *prior : weights;
  const double correction = options.covariance == Covariance::hc1
                                ? data.totals.count(options) / model.degrees_of_freedom
                                : 1;
  RowScores<T> scores{Vector<T>(residuals.size()), {}};
  for (Index i = 0; i < residuals.size(); ++i) {
    const double weight = abs_squared(Double<T>(weights.roots[i]));
    const double repeats =
        options.frequency_weights && weight > 0 ? abs_squared(Double<T>(counts.roots[i])) : 1;
    double square = correction * weight * abs_squared(Double<T>(residuals[i])) / repeats;
    if (needs_leverages(options)) {
      const double leverage = leverages[i] + (model.has_intercept ? weight / weights.total : 0);
      const double left = 1 - leverage / repeats;
      square = left <= rounding
                   ? 0
                   : square / (options.covariance == Covariance::hc3 ? left * left : left);
      if (left <= rounding && scores.unseen.size() == 0) scores.unseen.setZero(residuals.size());
      if (left <= rounding) scores.unseen[i] = weights.roots[i];
    }
    scores.roots[i] = static_cast<RealOf<T>>(std::sqrt(square));
  }
  return scores;
}

/// The factor on a clustered covariance. `counts` has the number of clusters in each way.
template <Number T>
double cluster_correction(const Totals<T>& totals, const LinearModel<T>& model,
                          const ModelOptions& options, const std::vector<Index>& counts) {
  if (options.covariance == Covariance::hc0) return 1;
  const double n = totals.count(options);
  const auto clusters = static_cast<double>(std::ranges::min(counts));
  const auto k = static_cast<double>(model.rank - totals.absorbed_rank + totals.unnested_rank);
  return clusters / (clusters - 1) * (n - 1) / (n - k);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
