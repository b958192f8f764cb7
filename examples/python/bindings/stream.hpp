// StreamingLeastSquares. Python holds a lock around each call.
#pragma once

#include <sketchls/stream/streaming_least_squares.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <variant>

#include "call.hpp"
#include "operand.hpp"

namespace bindings {

template <Number T>
void bind_stream(nb::module_& module) {
  using Stream = sketchls::StreamingLeastSquares<T>;
  using Unlocked = nb::call_guard<nb::gil_scoped_release>;
  module.def("start_stream", [](Index cols, Index rhs_count, const nb::dict& keywords) {
    return Stream(cols, rhs_count, Call(keywords).options);
  });
  module.def("load_stream", [](const nb::bytes& data) {
    std::istringstream in(std::string(data.c_str(), data.size()));
    try {
      return Stream::load(in);
    } catch (const std::runtime_error& damage) {
      throw nb::value_error(damage.what());
    }
  });
  nb::class_<Stream>(module, "Stream")
      .def("add_rows",
           [](Stream& self, nb::handle A, nb::handle b) {
             const Stored<T> rows = stored_of<T>(A);
             const Dense<T> B = dense_of<T>(b);
             const nb::gil_scoped_release unlocked;
             std::visit([&](const auto& M) { self.add_rows(M, B); }, rows);
           })
      .def("update_matrix", &Stream::update_matrix, Unlocked())
      .def("update_rhs", &Stream::update_rhs, Unlocked())
      .def("merge", &Stream::merge, Unlocked())
      .def("solve",
           [](const Stream& self) {
             return solution_fields<T>(Call(nb::dict()).run([&] { return self.solve(); }));
           })
      .def("save",
           [](const Stream& self) {
             std::ostringstream out;
             self.save(out);
             const std::string data = std::move(out).str();
             return nb::bytes(data.data(), data.size());
           })
      .def("sizes", [](const Stream& self) {
        return nb::make_tuple(self.rows(), self.cols(), self.rhs_count(), self.sketch_rows());
      });
}

}  // namespace bindings
