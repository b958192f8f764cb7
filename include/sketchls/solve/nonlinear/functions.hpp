// The user's side of a nonlinear fit: the functions, whose results are checked, and the bounds.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <sketchls/solve/bounds/bounded_solver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <sketchls/solve/nonlinear/nonlinear_options.hpp>
#include <string_view>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline constexpr std::string_view nonlinear_caller = "nonlinear_lstsq";

/// u^(2/3): the relative error of the best central difference, and the default tolerance.
template <std::floating_point T>
double two_thirds_of_digits() {
  return std::cbrt(machine_epsilon<T> * machine_epsilon<T>);
}

template <std::floating_point T>
using ResidualCallback = std::function<Vector<T>(const Vector<T>&)>;

/// The operator must own its matrix.
template <std::floating_point T>
using JacobianCallback = std::function<Input<T>(const Vector<T>&)>;

/// A copy. Throws unless it has one column.
template <std::floating_point T>
Vector<T> column_of(const char* name, Tile<const T> tile) {
  if (tile.cols != 1)
    fail(nonlinear_caller, name, " must have one column, but is ", tile.rows, times_sign,
         tile.cols);
  Vector<T> copy(tile.rows);
  copy_tile(tile_of(copy), tile);
  return copy;
}

/// Throws if an entry is not finite.
template <std::floating_point T>
void require_finite_entries(const char* name, const Vector<T>& values) {
  for (Index i = 0; i < values.size(); ++i) {
    if (!is_finite(values[i]))
      fail(nonlinear_caller, name, " is not finite: entry ", i, " is ", values[i]);
  }
}

/// The bounds, with an entry for each unknown.
template <std::floating_point T>
struct Box {
  Vector<T> lower;
  Vector<T> upper;

  /// Throws unless x0 lies within them.
  Box(const Bounds& bounds, const Vector<T>& x0)
      : lower(side("lower", bounds.lower, -no_bound(), x0.size())),
        upper(side("upper", bounds.upper, no_bound(), x0.size())) {
    require_ordered(nonlinear_caller, lower, upper);
    for (Index j = 0; j < x0.size(); ++j) {
      if (!holds(j, x0[j])) {
        fail(nonlinear_caller, "x0[", j, "] is ", x0[j], ", outside its bounds ", lower[j], " and ",
             upper[j]);
      }
    }
  }

  [[nodiscard]] bool holds(Index j, T value) const {
    return value >= lower[j] && value <= upper[j];
  }
  [[nodiscard]] T clamped(Index j, T value) const {
    return std::clamp<T>(value, lower[j], upper[j]);
  }

 private:
  static Vector<T> side(const char* name, const Eigen::VectorXd& given, double none, Index d) {
    if (given.size() != 0 && given.size() != d)
      fail(nonlinear_caller, "x0 has ", d, " entries but bounds.", name, " has ", given.size());
    Vector<T> values(d);
    for (Index j = 0; j < d; ++j) values[j] = static_cast<T>(given.size() == 0 ? none : given[j]);
    return values;
  }
};

/// Counts the calls, and throws if the number of residuals changes. It keeps a reference.
template <std::floating_point T>
class Residuals {
 public:
  explicit Residuals(const ResidualCallback<T>& function) : function_(&function) {}

  Vector<T> operator()(const Vector<T>& x) {
    Vector<T> values = (*function_)(x);
    if (calls_++ == 0) size_ = values.size();
    if (values.size() != size_) {
      fail(nonlinear_caller, "the residual has ", size_, " entries at x0, but ", values.size(),
           " at another point");
    }
    return values;
  }

  [[nodiscard]] Index calls() const { return calls_; }

 private:
  const ResidualCallback<T>* function_;
  Index size_ = 0;
  Index calls_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
