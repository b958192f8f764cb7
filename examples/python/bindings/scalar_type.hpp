// Everything for one scalar type. CMakeLists.txt gives each type a file of its own.
#pragma once

#include <concepts>

#include "approximations.hpp"
#include "models.hpp"
#include "nonlinear.hpp"
#include "sketches.hpp"
#include "solvers.hpp"
#include "stream.hpp"

namespace bindings {

template <Number T>
void bind_scalar_type(nb::module_ module) {
  bind_solvers<T>(module);
  bind_factor<T>(module);
  bind_sketches<T>(module);
  bind_linear_model<T>(module);
  bind_ridge_path<T>(module);
  bind_approximations<T>(module);
  bind_stream<T>(module);
  if constexpr (std::floating_point<T>) {
    bind_glm<T>(module);
    bind_nonlinear<T>(module);
  }
}

}  // namespace bindings
