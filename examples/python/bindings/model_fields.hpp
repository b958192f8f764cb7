// A LinearModel or a GlmModel as a dictionary, and back. Python keeps only the dictionary, which
// pickles, and the model is made again to print it or to predict.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <memory>
#include <sketchls/model/glm/glm_model.hpp>
#include <sketchls/model/linear_model.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "convert.hpp"

namespace bindings {

/// Calls visit(name, member) for all but the covariances, which nothing reads back.
template <Number T, class Visit>
void for_each_field(sketchls::LinearModel<T>& model, const Visit& visit) {
  visit("status", model.status);
  visit("method", model.method);
  visit("passes", model.passes);
  visit("coefficients", model.coefficients);
  visit("intercept", model.intercept);
  visit("has_intercept", model.has_intercept);
  visit("standard_errors", model.standard_errors);
  visit("t_values", model.t_values);
  visit("p_values", model.p_values);
  visit("intercept_standard_error", model.intercept_standard_error);
  visit("intercept_t_value", model.intercept_t_value);
  visit("intercept_p_value", model.intercept_p_value);
  visit("collinear", model.collinear);
  visit("rank", model.rank);
  visit("exact_rank", model.exact_rank);
  visit("rows_used", model.rows_used);
  visit("degrees_of_freedom", model.degrees_of_freedom);
  visit("residual_norm", model.residual_norm);
  visit("residual_standard_deviation", model.residual_standard_deviation);
  visit("r_squared", model.r_squared);
  visit("adjusted_r_squared", model.adjusted_r_squared);
  visit("within_r_squared", model.within_r_squared);
  visit("least_norm", model.least_norm);
  visit("f_statistic", model.f_statistic);
  visit("f_p_value", model.f_p_value);
  visit("tested_rank", model.tested_rank);
  visit("test_degrees_of_freedom", model.test_degrees_of_freedom);
  visit("covariance_kind", model.covariance_kind);
  visit("cluster_counts", model.cluster_counts);
  visit("covariance_repaired", model.covariance_repaired);
  visit("effects", model.effects);
  visit("singletons", model.singletons);
  visit("negative_variances", model.negative_variances);
  visit("vanishing_variances", model.vanishing_variances);
}

template <std::floating_point T, class Visit>
void for_each_field(sketchls::GlmModel<T>& model, const Visit& visit) {
  for_each_field(static_cast<sketchls::LinearModel<T>&>(model), visit);
  visit("family", model.family);
  visit("deviance", model.deviance);
  visit("null_deviance", model.null_deviance);
  visit("dispersion", model.dispersion);
  visit("steps", model.steps);
  visit("perfectly_fitted", model.perfectly_fitted);
  visit("separating_columns", model.separating_columns);
  visit("separated_rows", model.separated_rows);
  visit("offset", model.offset);
}

template <class Model>
concept FittedModel = std::derived_from<Model, sketchls::LinearModel<typename Model::Scalar>>;

template <FittedModel Model>
nb::dict model_fields(Model model) {
  nb::dict fields;
  for_each_field(
      model, [&](const char* name, auto& member) { fields[name] = to_python(std::move(member)); });
  fields["covariance"] = to_python(std::move(model.covariance));
  fields["intercept_covariance"] = to_python(std::move(model.intercept_covariance));
  std::vector<std::uint8_t> used;
  if (model.absorbed) used.assign(model.absorbed->used.begin(), model.absorbed->used.end());
  const Index count = std::ssize(used);
  fields["_rows_in_use"] = array_of(std::move(used), {count});
  return fields;
}

template <Plain Value>
void read(nb::handle object, const char* name, Value& value) {
  value = value_of<Value>(object, name, "a plain value");
}

template <Named E>
void read(nb::handle object, const char* name, E& value) {
  value = enumerator_of<E>(object, name);
}

template <Number T>
void read(nb::handle object, const char* /*name*/, Vector<T>& vector) {
  vector = vector_of<T>(object);
}

template <std::default_initializable Item>
void read(nb::handle object, const char* name, std::vector<Item>& items) {
  for (const nb::handle item : object) read(item, name, items.emplace_back());
}

/// From a list of arrays of integer labels.
inline std::vector<sketchls::Groups> groups_of(nb::handle list) {
  std::vector<sketchls::Groups> groups;
  for (const nb::handle labels : list) groups.emplace_back(span_of<std::int64_t>(labels));
  return groups;
}

inline void require_consistent(bool holds) {
  if (!holds)
    throw std::invalid_argument("sketchls: the sizes of the model's members do not agree");
}

/// From Python's class of the same name, but for what only predictions need.
template <FittedModel Model>
Model model_of(nb::handle object) {
  Model model;
  const auto take = [&](const char* name, auto& member) {
    read(nb::object(object.attr(name)), name, member);
  };
  for_each_field(model, take);
  take("names", model.names);
  const Index d = model.coefficients.size();
  require_consistent(std::isnan(model.test_degrees_of_freedom) ||
                     (model.standard_errors.size() == d && model.t_values.size() == d &&
                      model.p_values.size() == d));
  return model;
}

/// The library has no stored form of a model, so this alone reaches into its private part.
template <Number T>
void restore_absorbed(sketchls::LinearModel<T>& model, nb::handle object) {
  if (model.effects.empty()) return;
  std::vector<sketchls::Groups> sets = groups_of(nb::object(object.attr("_codes")));
  const auto used = span_of<std::uint8_t>(object.attr("_rows_in_use"));
  require_consistent(sets.size() == model.effects.size());
  for (std::size_t k = 0; k < sets.size(); ++k) {
    require_consistent(sets[k].levels() == model.effects[k].size() &&
                       (used.empty() || sets[k].rows() == std::ssize(used)) &&
                       sets[k].rows() == sets[0].rows());
  }
  model.absorbed = std::make_shared<const sketchls::detail::Indicators>(
      std::move(sets), sketchls::detail::RowMask(used.begin(), used.end()));
}

}  // namespace bindings
