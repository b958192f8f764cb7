// Results as Python objects, and Python's arrays as Eigen's views.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/string.h>

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <limits>
#include <memory>
#include <sketchls/core/solution.hpp>
#include <sketchls/model/glm/glm_options.hpp>
#include <sketchls/model/model_options.hpp>
#include <sketchls/solve/nonlinear/nonlinear_options.hpp>
#include <sketchls/solve/nonlinear/nonlinear_solution.hpp>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace bindings {

namespace nb = nanobind;
using sketchls::Index;
using sketchls::Number;

template <Number T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
template <Number T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <Number T>
using Dense = Eigen::Map<const Matrix<T>, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;

/// Any C++ value that Python's can be converted to. `name` is for the TypeError if it cannot.
template <std::default_initializable Value>
Value value_of(nb::handle object, const std::string& name, const char* wanted) {
  Value value{};
  if (!nb::try_cast(object, value))
    throw nb::type_error(
        ("sketchls: " + name + " must be " + wanted + ", but is " + nb::repr(object).c_str())
            .c_str());
  return value;
}

/// These two views are valid for as long as the array is. A vector becomes a column.
template <Number T>
Dense<T> dense_of(nb::handle object) {
  const auto array = nb::cast<nb::ndarray<const T, nb::device::cpu>>(object, false);
  if (array.ndim() != 1 && array.ndim() != 2)
    throw nb::value_error("sketchls: an array must have one or two dimensions");
  const auto rows = static_cast<Index>(array.shape(0));
  const Index cols = array.ndim() == 1 ? 1 : static_cast<Index>(array.shape(1));
  // NumPy reports any stride along a dimension of length one.
  const Index row_stride = rows > 1 && cols > 0 ? array.stride(0) : 1;
  const Index col_stride = cols > 1 && rows > 0 ? array.stride(1) : rows * row_stride;
  return {array.data(), rows, cols, {col_stride, row_stride}};
}

template <class Entry>
using Contiguous = nb::ndarray<const Entry, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <std::semiregular Entry>
std::span<const Entry> span_of(nb::handle object) {
  const auto array = nb::cast<Contiguous<Entry>>(object, false);
  return {array.data(), array.size()};
}

/// A copy of a contiguous vector.
template <Number T>
Vector<T> vector_of(nb::handle object) {
  const std::span<const T> entries = span_of<T>(object);
  return Vector<T>::Map(entries.data(), std::ssize(entries));
}

/// An array that takes over the memory of a column-major matrix or of a std::vector.
template <std::movable Owner>
nb::object array_of(Owner value, std::initializer_list<Index> sizes) {
  using Entry = std::remove_pointer_t<decltype(value.data())>;
  auto owner = std::make_unique<Owner>(std::move(value));
  const nb::capsule capsule(owner.get(),
                            [](void* memory) noexcept { delete static_cast<Owner*>(memory); });
  Entry* data = owner.release()->data();
  const std::vector<std::size_t> shape(sizes.begin(), sizes.end());
  return nb::ndarray<nb::numpy, Entry, nb::f_contig>(data, shape.size(), shape.data(), capsule)
      .cast();
}

/// The names that enumerations have in Python, in the order of their values.
constexpr auto names_of(sketchls::Method) {
  return std::array{"automatic", "direct", "gram", "sketch", "iterative"};
}
constexpr auto names_of(sketchls::Status) {
  return std::array{"not_solved", "success", "iteration_limit", "cancelled",  "ill_conditioned",
                    "lost_rank",  "stalled", "out_of_range",    "infeasible", "separated"};
}
constexpr auto names_of(sketchls::Preconditioning) {
  return std::array{"none",
                    "dense_factor",
                    "diagonal",
                    "cholesky",
                    "approximate_cholesky",
                    "incomplete_cholesky",
                    "user",
                    "qr"};
}
constexpr auto names_of(sketchls::Covariance) {
  return std::array{"classical", "hc0", "hc1", "hc2", "hc3"};
}
constexpr auto names_of(sketchls::Family) { return std::array{"binomial", "poisson", "gamma"}; }
constexpr auto names_of(sketchls::Loss) { return std::array{"squared", "huber", "cauchy"}; }
constexpr auto names_of(sketchls::NonlinearStatus) {
  return std::array{"not_solved", "zero_residual",  "small_gradient",
                    "small_step", "small_decrease", "step_limit",
                    "cancelled",  "stalled",        "solver_failed"};
}

template <class E>
concept Named = requires(E value) { names_of(value); };

/// The place of a string among some names. Throws ValueError, with the names, if it has none.
inline std::size_t choice_of(nb::handle object, const std::string& name,
                             std::span<const char* const> names) {
  const auto text = value_of<std::string>(object, name, "a string");
  const auto found = std::find(names.begin(), names.end(), text);
  if (found != names.end()) return static_cast<std::size_t>(found - names.begin());
  std::string list;
  for (const char* each : names) list += std::string(list.empty() ? "'" : ", '") + each + "'";
  throw std::invalid_argument("sketchls: " + name + " must be one of " + list + ", but is " +
                              nb::repr(object).c_str());
}

template <Named E>
E enumerator_of(nb::handle object, const std::string& name) {
  return static_cast<E>(choice_of(object, name, names_of(E())));
}

template <class Value>
concept Plain = std::is_arithmetic_v<Value> || Number<Value> || std::same_as<Value, std::string>;

template <Plain Value>
nb::object to_python(const Value& value) {
  return nb::cast(value);
}

template <Named E>
nb::object to_python(E value) {
  return nb::str(names_of(value).at(static_cast<std::size_t>(value)));
}

template <Number T>
nb::object to_python(Vector<T> vector) {
  const Index size = vector.size();
  return array_of(std::move(vector), {size});
}

template <Number T>
nb::object to_python(Matrix<T> matrix) {
  const auto [rows, cols] = std::pair(matrix.rows(), matrix.cols());
  return array_of(std::move(matrix), {rows, cols});
}

inline nb::object to_python(std::vector<Index> indices) {
  const Index size = std::ssize(indices);
  return array_of(std::move(indices), {size});
}

template <Number T>
nb::object to_python(std::vector<Vector<T>> vectors) {
  nb::list list;
  for (Vector<T>& vector : vectors) list.append(to_python(std::move(vector)));
  return list;
}

/// What `<<` prints.
template <class Value>
  requires requires(std::ostream& out, const Value& value) { out << value; }
std::string text_of(const Value& value) {
  std::ostringstream text;
  text << value;
  return std::move(text).str();
}

inline nb::object rank_or_none(Index rank) {
  return rank == sketchls::Summary::unknown_rank ? nb::none() : nb::cast(rank);
}

/// The members of Python's Summary.
inline nb::dict fields_of(const sketchls::Summary& summary) {
  const auto figure = [](double value) {
    return value == sketchls::Summary::unknown ? std::numeric_limits<double>::quiet_NaN() : value;
  };
  nb::dict fields;
  fields["status"] = to_python(summary.status);
  fields["method"] = to_python(summary.method);
  fields["preconditioner"] = to_python(summary.preconditioner);
  fields["seed"] = summary.seed.value;
  fields["sketch_rows"] = summary.sketch_rows;
  fields["passes"] = summary.passes;
  fields["iterations"] = summary.iterations;
  fields["rank"] = rank_or_none(summary.rank);
  fields["least_norm"] = summary.least_norm;
  fields["checked"] = summary.checked;
  fields["residual_norm"] = figure(summary.residual_norm);
  fields["backward_error"] = figure(summary.backward_error);
  fields["epsilon"] = figure(summary.epsilon);
  fields["condition"] = figure(summary.condition);
  fields["message"] = text_of(summary);
  return fields;
}

/// The members of Python's Solution, with x as a matrix.
template <Number T>
nb::dict solution_fields(sketchls::Solution<Matrix<T>> fit) {
  nb::dict fields = fields_of(fit);
  fields["x"] = to_python(std::move(fit.x));
  return fields;
}

}  // namespace bindings
