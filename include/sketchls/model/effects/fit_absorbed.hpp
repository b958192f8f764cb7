// A regression with fixed effects, as one of what the effects leave of y on what they leave of X.
#pragma once

#include <concepts>
#include <memory>
#include <sketchls/model/centring/fit_centred.hpp>
#include <sketchls/model/effects/effect_solver.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// What is left of a column counts as nothing below this share of its spread. The iteration leaves
/// errors of up to a few hundredths of that.
inline constexpr double explained_share = 1e-10;

/// The effects are accurate only in norm, so a few rows that outweigh all the others cost the
/// digits by which they do.
template <Number T>
bool is_too_heavy_to_absorb(const RowWeights<T>& weights) {
  constexpr double most_loss = 1e4;
  if (weights.all_ones) return false;
  const RowSizes sizes = weights.sizes(1);
  return sizes.largest.front().size > most_loss * sizes.light_norm(weights.positive, 1);
}

/// `tables` has the effects on each column of [X y].
template <Number T>
std::vector<Vector<T>> effects_of(const Vector<T>& coefficients, const EffectTables<T>& tables,
                                  const Indicators& indicators) {
  const Index d = coefficients.size();
  Vector<Double<T>> mixture = Vector<Double<T>>::Ones(d + 1);
  mixture.head(d) = -coefficients.template cast<Double<T>>();
  std::vector<Vector<T>> effects;
  for (const Matrix<Double<T>>& table : tables) {
    effects.push_back(
        product<Double<T>>(tile_of(table).transposed(), tile_of(mixture)).template cast<T>());
  }
  normalise_effects(effects, indicators);
  return effects;
}

/// The regression on the rows that the indicators use, which are those with a weight. It leaves the
/// effects on [X y] in `tables`, and starts from those that are there. The predictors must have
/// entries.
template <Number T>
LinearModel<T> fit_within(const Predictors<T>& predictors, const Blocks<T>& y,
                          const RowWeights<T>& weights, ModelOptions options,
                          const std::shared_ptr<const Indicators>& indicators,
                          EffectTables<T>& tables, const FitPurpose<T>& purpose) {
  const Blocks<T>& X = *predictors.entries();
  const Index d = X.cols();
  require_solvable<T>(purpose.caller, X.rows(), d, 1, options.solver);
  const Moments<T> X_moments = predictors.moments(purpose.caller, weights, true);
  const Moments<T> y_moments = moments_of(purpose.caller, "y", y, weights, true);
  std::vector<const int*> levels;
  levels.reserve(options.absorb.size());
  for (const Groups& groups : options.absorb) levels.push_back(groups.codes().data());
  const AbsorbedBlocks<T> X_left(X, levels, tables, 0);
  const AbsorbedBlocks<T> y_left(y, levels, tables, d);
  const auto improve_tables = [&] {
    EffectSolver<T> solver(*indicators, weights, purpose.forcing);
    if (tables.empty()) return solver.solve(purpose.caller, X, y, options.solver, tables);
    EffectTables<T> changes;
    const Status status = solver.solve(purpose.caller, X_left, y_left, options.solver, changes);
    for (std::size_t k = 0; k < tables.size(); ++k)
      add_tile(tile_of(tables[k]), tile_of(changes[k]));
    return status;
  };

  LinearModel<T> model;
  // An outer loop sees for itself whether the light rows have kept enough digits.
  const bool is_checked = purpose.is_step || purpose.prior != nullptr;
  model.status =
      !is_checked && is_too_heavy_to_absorb(weights) ? Status::ill_conditioned : improve_tables();
  model.rows_used = weights.positive;
  model.method = Method::iterative;
  model.coefficients.setConstant(d, static_cast<RealOf<T>>(undefined));
  if (!model.ok()) return model;

  // A column is judged against the rounding errors of its data, and against those of its effects.
  const double tolerance = rank_rule<T>(options.solver, weights.positive, d).tolerance;
  const auto uncentred = [&](const Moments<T>& moments) -> Moments<T> {
    return {Vector<T>::Zero(moments.norms.size()),
            moments.norms.cwiseMax(moments.spreads * (explained_share / tolerance)),
            moments.spreads};
  };
  const DensePredictors<T> predictors_left(X_left);
  CentredProblem<T> data(predictors_left, y_left, weights, uncentred(X_moments),
                         uncentred(y_moments));
  data.totals.purpose = purpose;
  const Indicators::Rank rank = purpose.is_step ? Indicators::Rank{1, false} : indicators->rank();
  data.totals.absorbed_rank = rank.value;
  data.totals.unnested_rank =
      options.clusters.empty() ? 0 : indicators->rank(options.clusters).value;
  const double y_within = column_norms(data.b())[0];
  if (y_within > tolerance * uncentred(y_moments).norms[0]) data.totals.y_spread = y_within;
  options.intercept = false;
  model = fit_centred(data, options, 2);  // X was read for its moments and for its effects
  model.exact_rank = model.exact_rank && rank.exact;
  if (!model.ok()) return model;
  model.within_r_squared = std::exchange(model.r_squared, undefined);
  set_r_squared(model, model.residual_norm,
                column_norms(CentredBlocks<T>(y, weights, y_moments.centres))[0],
                data.totals.count(options), 1);
  model.effects = effects_of(model.coefficients, tables, *indicators);
  model.absorbed = indicators;
  return model;
}

/// The same after leaving out the singletons.
template <Number T>
LinearModel<T> fit_absorbed(const Predictors<T>& predictors, const Blocks<T>& y,
                            RowWeights<T> weights, const ModelOptions& options) {
  const Index singletons = drop_singletons(options.absorb, weights, options.frequency_weights);
  if (weights.positive == 0)
    fail(model_caller, "no row is left once those that are alone in a level of absorb are dropped");
  const auto indicators = std::make_shared<const Indicators>(options.absorb, rows_in_use(weights));
  EffectTables<T> tables;
  LinearModel<T> model = fit_within<T>(predictors, y, weights, options, indicators, tables, {});
  model.singletons = singletons;
  return model;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
