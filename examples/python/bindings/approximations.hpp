// low_rank and select_columns.
#pragma once

#include <concepts>
#include <sketchls/approx/low_rank.hpp>
#include <sketchls/approx/select_columns.hpp>
#include <variant>

#include "call.hpp"
#include "operand.hpp"

namespace bindings {

template <class Result>
  requires requires(Result result) { result.error_is_estimate; }
nb::dict error_fields(const Result& result) {
  nb::dict fields;
  fields["error"] = result.error;
  fields["relative_error"] = result.relative_error;
  fields["error_is_estimate"] = result.error_is_estimate;
  fields["message"] = text_of(result);
  return fields;
}

/// `goal` is a rank or a RelativeError.
template <Number T, std::copyable Goal>
nb::dict low_rank_fields(nb::handle A, Goal goal, bool centre, const nb::dict& keywords) {
  Call call(keywords);
  const Operand<T> operand = operand_of<T>(A);
  const sketchls::LowRankOptions options{.epsilon = call.options.epsilon,
                                         .max_iterations = call.options.max_iterations,
                                         .seed = call.options.seed,
                                         .threads = call.options.threads,
                                         .centre = centre};
  auto result = call.run([&] {
    return std::visit([&](const auto& M) { return sketchls::low_rank(M, goal, options); }, operand);
  });
  nb::dict fields = error_fields(result);
  fields["U"] = to_python(std::move(result.U));
  fields["singular_values"] = to_python(std::move(result.singular_values));
  fields["V"] = to_python(std::move(result.V));
  fields["means"] = to_python(std::move(result.means));
  fields["iterations"] = result.iterations;
  fields["converged"] = result.converged;
  return fields;
}

template <Number T>
void bind_approximations(nb::module_& module) {
  module.def("low_rank", [](nb::handle A, Index k, bool centre, const nb::dict& keywords) {
    return low_rank_fields<T>(A, k, centre, keywords);
  });
  module.def("least_rank", [](nb::handle A, double error, bool centre, const nb::dict& keywords) {
    return low_rank_fields<T>(A, sketchls::RelativeError(error), centre, keywords);
  });
  module.def("select_columns", [](nb::handle A, Index k, const nb::dict& keywords) {
    Call call(keywords);
    const Stored<T> matrix = stored_of<T>(A);
    const sketchls::SelectionOptions options{call.options.seed, call.options.threads};
    auto result = call.run([&] {
      return std::visit([&](const auto& M) { return sketchls::select_columns(M, k, options); },
                        matrix);
    });
    nb::dict fields = error_fields(result);
    fields["columns"] = to_python(std::move(result.columns));
    fields["coefficients"] = to_python(std::move(result.coefficients));
    fields["rank"] = result.rank;
    return fields;
  });
}

}  // namespace bindings
