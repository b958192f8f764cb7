// The sketches, and the two solvers that take one. Python holds only the numbers that define it.
#pragma once

#include <array>
#include <cstdint>
#include <sketchls/sketchls.hpp>
#include <type_traits>
#include <variant>

#include "solvers.hpp"

namespace bindings {

template <Number T>
using AnySketch = std::variant<sketchls::Gaussian<T>, sketchls::Rademacher<T>, sketchls::SRHT<T>,
                               sketchls::CountSketch<T>, sketchls::SparseSign<T>>;

/// Returns make(std::type_identity<S>()), for the type S of sketch that `kind` names.
template <Number T, class Make>
AnySketch<T> make_sketch(nb::handle kind, const Make& make) {
  constexpr std::array kinds{"Gaussian", "Rademacher", "SRHT", "CountSketch", "SparseSign"};
  switch (choice_of(kind, "the sketch", kinds)) {
    case 0:
      return make(std::type_identity<sketchls::Gaussian<T>>());
    case 1:
      return make(std::type_identity<sketchls::Rademacher<T>>());
    case 2:
      return make(std::type_identity<sketchls::SRHT<T>>());
    case 3:
      return make(std::type_identity<sketchls::CountSketch<T>>());
    default:
      return make(std::type_identity<sketchls::SparseSign<T>>());
  }
}

template <Number T>
AnySketch<T> sketch_of(nb::handle object) {
  const auto size = [&](const char* name) {
    return value_of<Index>(object.attr(name), name, "an integer");
  };
  const sketchls::Seed seed{
      value_of<std::uint64_t>(object.attr("seed"), "seed", "an integer from 0 to 2**64 - 1")};
  return make_sketch<T>(nb::object(object.attr("_kind")), [&]<class S>(std::type_identity<S>) {
    // An embedding of the whole space leaves no room to drop a row.
    if (nb::cast<bool>(object.attr("is_identity")))
      return S::for_embedding(size("cols"), size("cols"), {}, seed);
    if constexpr (std::is_same_v<S, sketchls::SparseSign<T>>) {
      return S(size("rows"), size("cols"), seed, size("nonzeros"));
    } else {
      return S(size("rows"), size("cols"), seed);
    }
  });
}

template <Number T>
void bind_sketches(nb::module_& module) {
  module.def("check_sketch", [](nb::handle sketch) { sketch_of<T>(sketch); });
  module.def("sketch_size", [](nb::handle kind, nb::handle purpose, Index n, Index d,
                               double epsilon, double delta) {
    const std::size_t rule =
        choice_of(purpose, "the purpose",
                  std::array{"regression", "embedding", "affine_embedding", "product"});
    const AnySketch<T> sized = make_sketch<T>(kind, [&]<class S>(std::type_identity<S>) {
      if (rule == 0) return S::for_regression(n, d, {epsilon, delta});
      if (rule == 1) return S::for_embedding(n, d, {epsilon, delta});
      if (rule == 2) return S::for_affine_embedding(n, d, {epsilon, delta});
      return S::for_product(n, {epsilon, delta});
    });
    nb::dict fields;
    fields["rows"] = std::visit([](const auto& S) { return S.rows(); }, sized);
    fields["is_identity"] = std::visit([](const auto& S) { return S.is_identity(); }, sized);
    if (const auto* S = std::get_if<sketchls::SparseSign<T>>(&sized))
      fields["nonzeros"] = std::max<Index>(S->nonzeros(), 1);
    return fields;
  });
  module.def("apply_sketch", [](nb::handle sketch, nb::handle A) {
    const AnySketch<T> any = sketch_of<T>(sketch);
    const Stored<T> matrix = stored_of<T>(A);
    return to_python(Call(nb::dict()).run([&] {
      return std::visit([](const auto& S, const auto& M) { return S.apply(M); }, any, matrix);
    }));
  });
  module.def("solve_sketched", [](nb::handle sketch, nb::handle A, nb::handle b, bool refines,
                                  const nb::dict& keywords) {
    Call call(keywords);
    const AnySketch<T> any = sketch_of<T>(sketch);
    return solve_with<T>(call, stored_of<T>(A), b, [&](const auto& M, const Dense<T>& B) {
      return std::visit(
          [&](const auto& S) {
            return refines ? sketchls::sketch_and_precondition(S, M, B, call.options)
                           : sketchls::sketch_and_solve(S, M, B, call.options);
          },
          any);
    });
  });
}

}  // namespace bindings
