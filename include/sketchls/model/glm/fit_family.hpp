// From the arguments of fit_glm to its model: the checks, and which rows are left out.
#pragma once

#include <algorithm>
#include <concepts>
#include <optional>
#include <sketchls/core/compiled.hpp>
#include <sketchls/model/glm/irls.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Throws unless every y suits the family, and the offset the rows.
template <std::floating_point T>
Outcomes<T> checked_outcomes(const Blocks<T>& y, RowWeights<T> weights, Family family,
                             const Eigen::VectorXd& offset) {
  if (family > Family::gamma) fail(glm_caller, "family is not one of Family's values");
  const Index n = y.rows();
  if (offset.size() != 0 && offset.size() != n)
    fail(glm_caller, "X has ", n, " rows but the offset has ", offset.size());
  require_finite(glm_caller, "the offset", DenseBlocks<double>(tile_of(offset)));
  Outcomes<T> data{family, Vector<T>(n), std::move(weights), &offset};
  Buffer<T> scratch;
  copy_tile(tile_of(data.y), y.row_block(0, n, scratch));
  for (Index i = 0; i < n; ++i) {
    if (!is_in_range(family, data.y[i]))
      fail(glm_caller, "y must ", range_of(family), " in the ", family, " family, but row ", i,
           " has ", data.y[i]);
  }
  return data;
}

/// Leaves out the constant levels and the singletons. Either may make more of the other. Returns
/// the rows of the constant levels, and adds to the count of singletons.
template <std::floating_point T>
std::vector<Index> drop_uninformative_rows(Outcomes<T>& data, const ModelOptions& options,
                                           Index& singletons) {
  std::vector<Index> constant;
  for (Index before = -1; !options.absorb.empty() &&
                          std::exchange(before, data.prior.positive) != data.prior.positive;) {
    for (const Groups& groups : options.absorb) {
      const std::vector<Index> rows = rows_of_constant_levels(groups, data);
      constant.insert(constant.end(), rows.begin(), rows.end());
      data.drop(rows);
    }
    if (data.prior.positive == before)
      singletons += drop_singletons(options.absorb, data.prior, options.frequency_weights);
  }
  return constant;
}

/// Fits the rows in use, and returns what separates them. The model has the status.
template <std::floating_point T>
Separation fit_or_separate(const Predictors<T>& X, const Outcomes<T>& data,
                           const ModelOptions& options, GlmModel<T>& model) {
  if (options.intercept && options.absorb.empty()) {
    if (std::vector<Index> rows = rows_if_constant(data); !rows.empty()) {
      (void)X.moments(glm_caller, data.prior, false);  // bad input is an error even so
      model.status = Status::separated;
      return {{X.cols}, std::move(rows)};
    }
  }
  Irls<T> irls(X, data, options, model);
  irls.run();
  return std::move(irls.separation);
}

/// The rows that several sets of effects separate with no help from a column. It changes the model
/// only to say that it was cancelled.
template <std::floating_point T>
std::vector<Index> separated_by_effects(const Outcomes<T>& data, const ModelOptions& options,
                                        GlmModel<T>& model) {
  if (options.absorb.size() < 2) return {};
  const ZeroBlocks<T> no_columns(data.rows(), 0);
  GlmModel<T> own;
  Separation found =
      fit_or_separate<T>(DensePredictors<T>(no_columns), data, without_statistics(options), own);
  if (own.status == Status::cancelled) model.status = own.status;
  return std::move(found.rows);
}

/// Names all that is separated, by fitting the other rows until none is.
template <std::floating_point T>
void name_separation(const Predictors<T>& X, Outcomes<T> data, const ModelOptions& options,
                     Separation found, GlmModel<T>& model) {
  std::vector<Index>& rows = model.separated_rows;
  std::vector<Index>& columns = model.separating_columns;
  // Any column may join a combination that separates every row, so one that does it alone is all
  // that is named.
  std::optional<Index> culprit;
  if (found.strongest && (options.intercept || !options.absorb.empty())) {
    Design<T> design(X, data.prior, options);
    Vector<T> axis = Vector<T>::Zero(X.cols);
    axis[*found.strongest] = 1;
    if (separates_all_rows(design.combination(axis, 0), data)) culprit = found.strongest;
  }
  while (!found.rows.empty()) {
    columns.insert(columns.end(), found.columns.begin(), found.columns.end());
    data.drop(found.rows);
    Index singletons = 0;
    for (const std::vector<Index>& more :
         {found.rows, drop_uninformative_rows(data, options, singletons)})
      rows.insert(rows.end(), more.begin(), more.end());
    GlmModel<T> rest;
    found = data.prior.positive == 0 ? Separation()
                                     : fit_or_separate(X, data, without_statistics(options), rest);
    if (rest.status == Status::cancelled) model.status = rest.status;
  }
  std::erase_if(columns, [&](Index j) { return culprit && j != *culprit && j != X.cols; });
  std::ranges::sort(rows);
  std::ranges::sort(columns);
  columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
}

template <std::floating_point T>
GlmModel<T> fit_family(const Predictors<T>& X, const Blocks<T>& y, RowWeights<T> weights,
                       Family family, const GlmOptions& given) {
  ModelOptions options{given.intercept, given.standard_errors, given.frequency_weights,
                       given.solver,    given.covariance,      given.clusters,
                       given.absorb};
  require_regression(glm_caller, X, y, weights, options);
  options.solver.epsilon = 0;
  Outcomes<T> data = checked_outcomes(y, std::move(weights), family, given.offset);
  GlmModel<T> model;
  model.family = family;
  model.offset = given.offset;
  model.has_intercept = options.intercept && options.absorb.empty();
  model.coefficients.setConstant(X.cols, static_cast<T>(undefined));
  for (;;) {
    model.perfectly_fitted += std::ssize(drop_uninformative_rows(data, options, model.singletons));
    model.rows_used = data.prior.positive;
    if (model.rows_used == 0)
      fail(glm_caller,
           "no row is left once those that the levels of absorb fit exactly are dropped");
    Separation found = fit_or_separate(X, data, options, model);
    if (model.status != Status::separated) return model;
    // What the effects alone separate says nothing about the coefficients.
    const bool blames_effects = found.columns.empty() && !options.absorb.empty();
    const Index dropped =
        data.drop(blames_effects ? found.rows : separated_by_effects(data, options, model));
    model.perfectly_fitted += dropped;
    if (dropped > 0) continue;
    if (model.status == Status::separated)
      name_separation(X, std::move(data), options, std::move(found), model);
    return model;
  }
}
SKETCHLS_DETAIL_REAL_ENTRY_POINT(fit_family);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
