// Nonlinear least squares, with Python's functions for the residuals and the Jacobian.
#pragma once

#include <concepts>
#include <memory>
#include <sketchls/sketchls.hpp>
#include <utility>
#include <variant>

#include "call.hpp"
#include "operand.hpp"

namespace bindings {

/// A reference to a Python object that may be dropped without the GIL.
inline std::shared_ptr<const void> share_of(nb::handle object) {
  return {object.inc_ref().ptr(), [](PyObject* kept) {
            const nb::gil_scoped_acquire locked;
            nb::handle(kept).dec_ref();
          }};
}

/// What the function returns at x, read in place. Nothing else may be able to change it, which
/// _ownership.py sees to. The public function would copy it, since it cannot know that of a view.
template <std::floating_point T>
sketchls::detail::Input<T> jacobian_at(nb::handle function, const Vector<T>& x) {
  std::shared_ptr<const void> owner;
  const Stored<T> jacobian = [&] {
    const nb::gil_scoped_acquire locked;
    const nb::object result = function(to_python(x));
    owner = share_of(result);
    return stored_of<T>(result);
  }();
  return std::visit(
      [&](const auto& M) {
        auto held = sketchls::detail::hold(M);
        if (!held.storage) held.storage = owner;
        return sketchls::detail::input_for(std::move(held));
      },
      jacobian);
}

inline sketchls::NonlinearOptions nonlinear_options(const nb::dict& given, Call& call) {
  const auto number = [&](const char* name) {
    return value_of<double>(nb::object(given[name]), name, "a number");
  };
  return {.bounds = {vector_of<double>(nb::object(given["lower"])),
                     vector_of<double>(nb::object(given["upper"]))},
          .loss = enumerator_of<sketchls::Loss>(nb::object(given["loss"]), "loss"),
          .loss_scale = number("loss_scale"),
          .standard_errors = static_cast<bool>(nb::bool_(given["standard_errors"])),
          .tolerance = number("tolerance"),
          .max_steps = value_of<Index>(nb::object(given["max_steps"]), "max_steps", "an integer"),
          .progress = call.report_steps(),
          .solver = call.options};
}

/// The members of Python's NonlinearSolution.
template <std::floating_point T>
nb::dict nonlinear_fields(sketchls::NonlinearSolution<T> fit) {
  nb::dict fields;
  fields["message"] = text_of(fit);
  fields["status"] = to_python(fit.status);
  fields["x"] = to_python(std::move(fit.x));
  fields["residuals"] = to_python(std::move(fit.residuals));
  fields["residual_norm"] = fit.residual_norm;
  fields["cost"] = fit.cost;
  fields["steps"] = fit.steps;
  fields["residual_evaluations"] = fit.residual_evaluations;
  fields["jacobian_evaluations"] = fit.jacobian_evaluations;
  fields["rank"] = rank_or_none(fit.rank);
  fields["degrees_of_freedom"] = fit.degrees_of_freedom;
  fields["residual_standard_deviation"] = fit.residual_standard_deviation;
  fields["standard_errors"] = to_python(std::move(fit.standard_errors));
  fields["covariance"] = to_python(std::move(fit.covariance));
  fields["undetermined"] = to_python(std::move(fit.undetermined));
  return fields;
}

/// Returns whether the fit converged, and its fields.
template <std::floating_point T>
void bind_nonlinear(nb::module_& module) {
  module.def("nonlinear_lstsq", [](nb::handle residual, nb::handle x0, const nb::dict& given,
                                   const nb::dict& keywords) {
    Call call(keywords);
    const sketchls::NonlinearOptions options = nonlinear_options(given, call);
    const Vector<T> start = vector_of<T>(x0);
    const nb::object function = given["jacobian"];
    sketchls::detail::JacobianCallback<T> jacobian;
    if (!function.is_none())
      jacobian = [&](const Vector<T>& x) { return jacobian_at(function, x); };
    auto fit = call.run([&] {
      const sketchls::detail::ThreadLimit limit(options.solver.threads);
      return sketchls::detail::solve_nonlinear<T>(
          [&](const Vector<T>& x) { return call_on(residual, x); }, jacobian, start, options);
    });
    const bool converged = fit.ok();
    return nb::make_tuple(converged, nonlinear_fields(std::move(fit)));
  });
}

}  // namespace bindings
