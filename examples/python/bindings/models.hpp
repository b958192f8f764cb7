// The linear model, and the path of ridges.
#pragma once

#include <concepts>
#include <optional>
#include <sketchls/sketchls.hpp>
#include <variant>

#include "call.hpp"
#include "model_fields.hpp"
#include "operand.hpp"

namespace bindings {

inline sketchls::ModelOptions model_options(const nb::dict& given, const Call& call) {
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

template <Number T>
void bind_linear_model(nb::module_& module) {
  module.def("fit_linear_model",
             [](nb::handle X, nb::handle y, const nb::dict& given, const nb::dict& keywords) {
               Call call(keywords);
               const Operand<T> predictors = operand_of<T>(X);
               const Dense<T> response = dense_of<T>(y);
               const Weights<T> weights = weights_of<T>(given);
               const sketchls::ModelOptions options = model_options(given, call);
               const auto fit = [&](const auto& M) {
                 return weights ? sketchls::fit_linear_model(M, response, *weights, options)
                                : sketchls::fit_linear_model(M, response, options);
               };
               return model_fields(call.run([&] { return std::visit(fit, predictors); }));
             });
  module.def("model_table", [](nb::handle self) { return text_of(model_of<T>(self)); });
  // With no groups, the rows are those that were fitted.
  module.def(
      "predict",
      [](nb::handle self, nb::handle X, nb::handle labels) {
        auto model = model_of<T>(self);
        restore_absorbed(model, self);
        const Stored<T> predictors = stored_of<T>(X);
        const auto groups = !labels.is_none() ? groups_of(labels)
                            : model.absorbed  ? model.absorbed->sets
                                              : std::vector<sketchls::Groups>();
        return to_python(Call(nb::dict()).run([&] {
          return std::visit([&](const auto& M) { return model.predict(M, groups); }, predictors);
        }));
      },
      nb::arg(), nb::arg(), nb::arg().none());
  if constexpr (std::floating_point<T>) {
    module.def("confidence_intervals", [](nb::handle self, double level) {
      const auto model = model_of<T>(self);
      const Eigen::RowVector2d intercept = model.intercept_confidence_interval(level);
      return nb::make_tuple(to_python(Matrix<double>(model.confidence_intervals(level))),
                            nb::make_tuple(intercept[0], intercept[1]));
    });
  }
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
