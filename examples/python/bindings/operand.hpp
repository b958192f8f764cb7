// The forms in which _operands.py hands over a matrix. Each is read in place, and is valid for as
// long as the Python object is.
#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <concepts>
#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <variant>

#include "convert.hpp"

namespace bindings {

template <Number T, int Order, std::integral StorageIndex>
using Sparse = Eigen::Map<const Eigen::SparseMatrix<T, Order, StorageIndex>>;

/// A Python function of a vector, for calls without the GIL.
template <Number T>
Vector<T> call_on(nb::handle function, const Vector<T>& v) {
  const nb::gil_scoped_acquire locked;
  return vector_of<T>(function(to_python(v)));
}

template <Number T>
struct Products {
  using Scalar = T;

  Index n;
  Index d;
  nb::handle forward;
  nb::handle adjoint;

  [[nodiscard]] Index rows() const { return n; }
  [[nodiscard]] Index cols() const { return d; }
  [[nodiscard]] Vector<T> multiply(const Vector<T>& x) const { return call_on(forward, x); }
  [[nodiscard]] Vector<T> multiply_adjoint(const Vector<T>& y) const { return call_on(adjoint, y); }
};

template <Number T, class... Others>
using StoredOr =
    std::variant<Dense<T>, Sparse<T, Eigen::RowMajor, std::int32_t>,
                 Sparse<T, Eigen::ColMajor, std::int32_t>, Sparse<T, Eigen::RowMajor, std::int64_t>,
                 Sparse<T, Eigen::ColMajor, std::int64_t>, Others...>;
template <Number T>
using Stored = StoredOr<T>;
template <Number T>
using Operand = StoredOr<T, Products<T>>;

/// SciPy does not check its arrays, and the library trusts them.
template <std::integral StorageIndex>
void require_compressed(const std::string& name, std::span<const StorageIndex> starts,
                        std::span<const StorageIndex> indices, Index values, Index lines,
                        Index length) {
  const auto fail = [&](const std::string& fault) {
    throw std::invalid_argument("sketchls: " + name + " is not a valid sparse matrix: " + fault);
  };
  if (lines < 0 || length < 0 || std::max(lines, length) > std::numeric_limits<StorageIndex>::max())
    fail("its shape does not fit the type of its indices");
  if (std::ssize(starts) - 1 != lines) {
    fail("indptr has " + std::to_string(starts.size()) + " entries for " + std::to_string(lines) +
         " rows or columns");
  }
  if (starts.front() != 0 || !std::ranges::is_sorted(starts)) fail("indptr must rise from 0");
  if (starts.back() > std::min(std::ssize(indices), values))
    fail("indptr points past the end of indices or data");
  StorageIndex least = 0;
  StorageIndex most = -1;
  for (const StorageIndex index : indices.first(static_cast<std::size_t>(starts.back()))) {
    least = std::min(least, index);
    most = std::max(most, index);
  }
  if (least < 0 || most >= length) {
    fail("the index " + std::to_string(least < 0 ? least : most) +
         " is out of range for a length of " + std::to_string(length));
  }
}

template <Number T, int Order, std::integral StorageIndex>
Sparse<T, Order, StorageIndex> sparse_of(nb::handle object) {
  const auto rows = nb::cast<Index>(object.attr("rows"));
  const auto cols = nb::cast<Index>(object.attr("cols"));
  const auto starts = span_of<StorageIndex>(object.attr("indptr"));
  const auto indices = span_of<StorageIndex>(object.attr("indices"));
  const auto values = span_of<T>(object.attr("data"));
  constexpr bool by_rows = Order == Eigen::RowMajor;
  require_compressed(nb::cast<std::string>(object.attr("name")), starts, indices,
                     std::ssize(values), by_rows ? rows : cols, by_rows ? cols : rows);
  return {rows, cols, starts.back(), starts.data(), indices.data(), values.data()};
}

/// Form is Stored<T> or Operand<T>.
template <Number T, class Form = Stored<T>>
Form stored_of(nb::handle object) {
  if (!nb::isinstance<nb::tuple>(object)) return dense_of<T>(object);
  const bool by_rows = nb::cast<bool>(object.attr("by_rows"));
  if (nb::cast<std::size_t>(object.attr("indices").attr("itemsize")) == sizeof(std::int32_t)) {
    if (by_rows) return sparse_of<T, Eigen::RowMajor, std::int32_t>(object);
    return sparse_of<T, Eigen::ColMajor, std::int32_t>(object);
  }
  if (by_rows) return sparse_of<T, Eigen::RowMajor, std::int64_t>(object);
  return sparse_of<T, Eigen::ColMajor, std::int64_t>(object);
}

template <Number T>
Operand<T> operand_of(nb::handle object) {
  if (!nb::isinstance<nb::tuple>(object) || !nb::hasattr(object, "forward"))
    return stored_of<T, Operand<T>>(object);
  // The tuple owns the two functions.
  return Products<T>{nb::cast<Index>(object.attr("rows")), nb::cast<Index>(object.attr("cols")),
                     nb::object(object.attr("forward")), nb::object(object.attr("adjoint"))};
}

}  // namespace bindings
