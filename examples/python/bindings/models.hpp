// The linear model, generalised linear models, and the path of ridges.
#pragma once

#include <concepts>
#include <optional>
#include <sketchls/sketchls.hpp>
#include <variant>

#include "call.hpp"
#include "model_fields.hpp"
#include "operand.hpp"

namespace bindings {

/// Options is ModelOptions or GlmOptions.
template <class Options = sketchls::ModelOptions>
Options model_options(const nb::dict& given, const Call& call) {
  return {.intercept = static_cast<bool>(nb::bool_(given["intercept"])),
          .standard_errors = static_cast<bool>(nb::bool_(given["standard_errors"])),
          .frequency_weights = static_cast<bool>(nb::bool_(given["frequency_weights"])),
          .solver = call.options,
          .covariance =
              enumerator_of<sketchls::Covariance>(nb::object(given["covariance"]), "covariance"),
          .clusters = groups_of(nb::object(given["clusters"])),
          .absorb = groups_of(nb::object(given["absorb"]))};
}

template <Number T>
using Weights = std::optional<Dense<typename Eigen::NumTraits<T>::Real>>;

template <Number T>
Weights<T> weights_of(const nb::dict& given) {
  const nb::object weights = given["weights"];
  if (weights.is_none()) return std::nullopt;
  return dense_of<typename Eigen::NumTraits<T>::Real>(weights);
}

/// The fields of fit(X, y), or of fit(X, y, weights) if there are any.
template <Number T, class Fit>
nb::dict fit_with(Call& call, nb::handle X, nb::handle y, const nb::dict& given, const Fit& fit) {
  const Operand<T> predictors = operand_of<T>(X);
  const Dense<T> response = dense_of<T>(y);
  const Weights<T> weights = weights_of<T>(given);
  const auto fit_to = [&](const auto& M) {
    return weights ? fit(M, response, *weights) : fit(M, response);
  };
  return model_fields(call.run([&] { return std::visit(fit_to, predictors); }));
}

/// Returns predict(model, X, groups). With no labels, the rows are those that were fitted.
template <FittedModel Model, class Predict>
nb::object predict_with(nb::handle self, nb::handle X, nb::handle labels, const Predict& predict) {
  auto model = model_of<Model>(self);
  restore_absorbed(model, self);
  const auto predictors = stored_of<typename Model::Scalar>(X);
  const auto groups = !labels.is_none() ? groups_of(labels)
                      : model.absorbed  ? model.absorbed->sets
                                        : std::vector<sketchls::Groups>();
  return to_python(Call(nb::dict()).run([&] {
    return std::visit([&](const auto& M) { return predict(model, M, groups); }, predictors);
  }));
}

template <Number T>
void bind_linear_model(nb::module_& module) {
  using Model = sketchls::LinearModel<T>;
  module.def("fit_linear_model",
             [](nb::handle X, nb::handle y, const nb::dict& given, const nb::dict& keywords) {
               Call call(keywords);
               const auto options = model_options(given, call);
               return fit_with<T>(call, X, y, given, [&](const auto&... data) {
                 return sketchls::fit_linear_model(data..., options);
               });
             });
  module.def("model_table", [](nb::handle self) { return text_of(model_of<Model>(self)); });
  module.def(
      "predict",
      [](nb::handle self, nb::handle X, nb::handle labels) {
        return predict_with<Model>(self, X, labels,
                                   [](const Model& model, const auto& M, const auto& groups) {
                                     return model.predict(M, groups);
                                   });
      },
      nb::arg(), nb::arg(), nb::arg().none());
  if constexpr (std::floating_point<T>) {
    module.def("confidence_intervals", [](nb::handle self, double level) {
      const auto model = model_of<Model>(self);
      const Eigen::RowVector2d intercept = model.intercept_confidence_interval(level);
      return nb::make_tuple(to_python(Matrix<double>(model.confidence_intervals(level))),
                            nb::make_tuple(intercept[0], intercept[1]));
    });
  }
}

template <std::floating_point T>
void bind_glm(nb::module_& module) {
  using Model = sketchls::GlmModel<T>;
  module.def(
      "fit_glm", [](nb::handle X, nb::handle y, const nb::dict& given, const nb::dict& keywords) {
        Call call(keywords);
        const auto family = enumerator_of<sketchls::Family>(nb::object(given["family"]), "family");
        auto options = model_options<sketchls::GlmOptions>(given, call);
        options.offset = vector_of<double>(nb::object(given["offset"]));
        return fit_with<T>(call, X, y, given, [&](const auto&... data) {
          return sketchls::fit_glm(data..., family, options);
        });
      });
  module.def("glm_table", [](nb::handle self) { return text_of(model_of<Model>(self)); });
  module.def(
      "glm_predict",
      [](nb::handle self, nb::handle X, nb::handle labels, nb::handle given_offset, bool means) {
        const Eigen::VectorXd offset = vector_of<double>(given_offset);
        return predict_with<Model>(self, X, labels,
                                   [&](const Model& model, const auto& M, const auto& groups) {
                                     return means ? model.predict(M, groups, offset)
                                                  : model.linear_predictor(M, groups, offset);
                                   });
      },
      nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg());
}

template <Number T>
void bind_ridge_path(nb::module_& module) {
  module.def("ridge_path", [](nb::handle X, nb::handle y, nb::handle list, const nb::dict& given,
                              const nb::dict& keywords) {
    Call call(keywords);
    const Stored<T> predictors = stored_of<T>(X);
    const Dense<T> response = dense_of<T>(y);
    const Weights<T> weights = weights_of<T>(given);
    const sketchls::Ridges ridges(span_of<double>(list));
    const sketchls::ModelOptions options = model_options(given, call);
    const auto fit = [&](const auto& M) {
      return weights ? sketchls::ridge_path(M, response, *weights, ridges, options)
                     : sketchls::ridge_path(M, response, ridges, options);
    };
    auto path = call.run([&] { return std::visit(fit, predictors); });
    nb::dict fields;
    fields["status"] = to_python(path.status);
    fields["ridges"] = to_python(std::move(path.ridges));
    fields["coefficients"] = to_python(std::move(path.coefficients));
    fields["intercepts"] = to_python(std::move(path.intercepts));
    fields["loo_errors"] = to_python(std::move(path.loo_errors));
    fields["best"] = path.best;
    return fields;
  });
}

}  // namespace bindings
