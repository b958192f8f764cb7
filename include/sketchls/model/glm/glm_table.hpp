// Printing a GlmModel.
#pragma once

#include <concepts>
#include <ostream>
#include <sketchls/model/glm/glm_model.hpp>
#include <sketchls/model/model_table.hpp>

namespace sketchls::inline SKETCHLS_ABI {

/// A line on the fit and one for each coefficient, or else the reason why there are none.
template <std::floating_point T>
std::ostream& operator<<(std::ostream& out, const GlmModel<T>& model) {
  out << model.status;
  if (!model.separated_rows.empty()) out << " (" << model.separated_rows.size() << " rows, by";
  const char* comma = " ";
  for (const Index j : model.separating_columns) {
    out << comma << (j < model.coefficients.size() ? detail::name_of(model, j) : "the intercept");
    comma = ", ";
  }
  if (!model.separated_rows.empty()) out << ')';
  out << ": family " << model.family
      << (model.family == Family::binomial ? ", logit link" : ", log link") << ", steps "
      << model.steps << ", rows " << model.rows_used;
  if (!model.ok()) return out;
  out << (model.exact_rank ? ", rank " : ", rank at most ") << model.rank << ", deviance "
      << model.deviance << ", null deviance " << model.null_deviance;
  if (model.family == Family::gamma) out << ", dispersion " << model.dispersion;
  detail::print_estimates(out, model);
  if (!model.effects.empty()) {
    detail::print_effects(out, model);
    out << ", perfectly fitted rows left out " << model.perfectly_fitted;
  }
  if (!detail::is_nan(model.test_degrees_of_freedom)) detail::print_covariance(out, model);
  return out;
}

}  // namespace sketchls::inline SKETCHLS_ABI
