// The solvers, and LeastSquares.
#pragma once

#include <concepts>
#include <sketchls/lstsq.hpp>
#include <variant>

#include "call.hpp"
#include "operand.hpp"

namespace bindings {

/// The fields of what solve(A, b) returns for the matrix that `A` holds.
template <Number T, class Form, class Solve>
nb::dict solve_with(Call& call, const Form& A, nb::handle b, const Solve& solve) {
  const Dense<T> B = dense_of<T>(b);
  return solution_fields<T>(
      call.run([&] { return std::visit([&](const auto& M) { return solve(M, B); }, A); }));
}

template <Number T>
struct PythonPreconditioner {
  nb::handle function;

  [[nodiscard]] Vector<T> solve(const Vector<T>& v) const { return call_on(function, v); }
};

template <Number T>
void bind_solvers(nb::module_& module) {
  module.def("lstsq", [](nb::handle A, nb::handle b, const nb::dict& keywords) {
    Call call(keywords);
    const Operand<T> operand = operand_of<T>(A);
    constexpr Index most_tiny_entries = 8192;
    const auto* dense = std::get_if<Dense<T>>(&operand);
    if (dense != nullptr && dense->size() <= most_tiny_entries) call.skip_signals();
    return solve_with<T>(call, operand, b, [&](const auto& M, const Dense<T>& B) {
      return sketchls::lstsq(M, B, call.options);
    });
  });
  module.def("iterative_solve", [](nb::handle A, nb::handle b, nb::handle solve,
                                   const nb::dict& keywords) {
    Call call(keywords);
    return solve_with<T>(call, operand_of<T>(A), b, [&](const auto& M, const Dense<T>& B) {
      return sketchls::iterative_solve(M, B, PythonPreconditioner<T>{solve}, call.options);
    });
  });
  module.def("constrained_lstsq", [](nb::handle A, nb::handle b, nb::handle C, nb::handle e,
                                     const nb::dict& keywords) {
    Call call(keywords);
    const Stored<T> constraints = stored_of<T>(C);
    const Dense<T> E = dense_of<T>(e);
    return solve_with<T>(call, stored_of<T>(A), b, [&](const auto& M, const Dense<T>& B) {
      return std::visit(
          [&](const auto& rows) {
            return sketchls::constrained_lstsq(M, B, rows, E, call.options);
          },
          constraints);
    });
  });
  if constexpr (std::floating_point<T>) {
    module.def("bounded_lstsq", [](nb::handle A, nb::handle b, nb::handle lower, nb::handle upper,
                                   const nb::dict& keywords) {
      Call call(keywords);
      const Dense<T> from = dense_of<T>(lower);
      const Dense<T> to = dense_of<T>(upper);
      return solve_with<T>(call, operand_of<T>(A), b, [&](const auto& M, const Dense<T>& B) {
        return sketchls::bounded_lstsq(M, B, from, to, call.options);
      });
    });
  }
}

/// Python never changes one of these, so threads may share it. It must keep A alive.
template <Number T>
void bind_factor(nb::module_& module) {
  using Factor = sketchls::LeastSquares<T>;
  // A copy of the view is kept, since it is passed as a temporary.
  module.def("factorize", [](nb::handle A, const nb::dict& keywords) {
    Call call(keywords);
    const Operand<T> operand = operand_of<T>(A);
    return call.run([&] {
      return std::visit([&](auto M) { return Factor(std::move(M), call.options); }, operand);
    });
  });
  nb::class_<Factor>(module, "Factor")
      .def("refactorized",
           [](const Factor& self, nb::handle A, const nb::dict& keywords) {
             Call call(keywords);
             const Operand<T> operand = operand_of<T>(A);
             return call.run([&] {
               Factor next = self;
               std::visit([&](auto M) { next.refactorize(std::move(M), call.options); }, operand);
               return next;
             });
           })
      .def("summary", [](const Factor& self) { return fields_of(self.summary()); })
      .def("solve",
           [](const Factor& self, nb::handle b, const nb::dict& keywords) {
             const Dense<T> B = dense_of<T>(b);
             return solution_fields<T>(Call(keywords).run([&] { return self.solve(B); }));
           })
      .def("solve_with_guess",
           [](const Factor& self, nb::handle b, nb::handle x0, const nb::dict& keywords) {
             const Dense<T> B = dense_of<T>(b);
             const Dense<T> guess = dense_of<T>(x0);
             return solution_fields<T>(
                 Call(keywords).run([&] { return self.solve_with_guess(B, guess); }));
           })
      .def("null_space",
           [](const Factor& self, const nb::dict& keywords) {
             return to_python(Call(keywords).run([&] { return self.null_space(); }));
           })
      .def("covariance",
           [](const Factor& self, nb::handle columns, const nb::dict& keywords) {
             const auto list = span_of<std::int64_t>(columns);
             return to_python(Call(keywords).run([&] { return self.covariance(list); }));
           })
      .def("variances", [](const Factor& self, const nb::dict& keywords) {
        return to_python(Call(keywords).run([&] { return self.variances(); }));
      });
}

}  // namespace bindings
