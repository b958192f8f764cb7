// sketchls._core. It has a submodule for each scalar type, and _core.pyi describes them.
#include <complex>
#include <cstdint>
#include <sketchls/model/groups.hpp>
#include <sketchls/version.hpp>
#include <vector>

#include "convert.hpp"

namespace bindings {

template <Number T>
void bind_scalar_type(nb::module_ module);  // NOLINT(performance-unnecessary-value-param)

}  // namespace bindings

// NOLINTNEXTLINE(performance-unnecessary-value-param): the macro's own signature
NB_MODULE(_core, module) {
  using namespace bindings;
  bind_scalar_type<float>(module.def_submodule("float32"));
  bind_scalar_type<double>(module.def_submodule("float64"));
  bind_scalar_type<std::complex<float>>(module.def_submodule("complex64"));
  bind_scalar_type<std::complex<double>>(module.def_submodule("complex128"));
  module.attr("version") =
      nb::make_tuple(SKETCHLS_VERSION_MAJOR, SKETCHLS_VERSION_MINOR, SKETCHLS_VERSION_PATCH);
  module.def("number_labels", [](nb::handle labels) {
    const sketchls::Groups groups(span_of<std::int64_t>(labels));
    return array_of(std::vector<std::int64_t>(groups.codes().begin(), groups.codes().end()),
                    {groups.rows()});
  });
}
