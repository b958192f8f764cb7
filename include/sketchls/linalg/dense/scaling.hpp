// Scaling rows and columns by their norms, and numbers by powers of two.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <sketchls/core/concepts.hpp>
#include <sketchls/linalg/views.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The power of two that takes `size` to [1, 2), or as near as a normal number can.
template <std::floating_point Real>
Real unit_scale(Real size) {
  constexpr int most = std::numeric_limits<Real>::max_exponent - 2;
  return size > 0 ? std::ldexp(Real(1), std::clamp<int>(-std::ilogb(size), -most, most)) : 1;
}

/// Calls visit(c) for each column, on all threads if the columns are long.
template <Number T, std::invocable<Index> Visit>
void for_each_column(const Matrix<T>& M, const Visit& visit) {
  const ThreadLimit limit(M.rows() < least_task_entries / 2 ? 1 : 0);
  parallel_for(M.cols(), visit);
}

/// The norm of column j.
template <Number T>
double column_norm(const Matrix<T>& M, Index j) {
  return static_cast<double>(norm(M.data() + j * M.rows(), M.rows()));
}

/// The norms of the first `count` columns.
template <Number T>
Vector<double> leading_norms(const Matrix<T>& M, Index count) {
  Vector<double> norms(count);
  for (Index j = 0; j < count; ++j) norms[j] = column_norm(M, j);
  return norms;
}

/// The largest of some norms, or 0 if there are none.
inline double largest_of(const Vector<double>& norms) {
  double largest = 0;
  for (const double size : norms) largest = std::max<double>(largest, size);
  return largest;
}

/// A scale of 0 stays 0.
inline Vector<double> inverses(Vector<double> scales) {
  for (double& scale : scales) scale = scale > 0 ? 1 / scale : 0;
  return scales;
}

/// Divides the first columns by their scales. A scale of 0 leaves its column as it is.
template <Number T>
void divide_columns(Matrix<T>& M, const Vector<double>& scales) {
  for (Index j = 0; j < scales.size(); ++j) {
    const auto size = static_cast<RealOf<T>>(scales[j]);
    T* column = M.data() + j * M.rows();
    if (size >= (std::numeric_limits<RealOf<T>>::min)()) {
      scale(column, T(1 / size), M.rows());
    } else if (size > 0) {  // its inverse may overflow
      for (Index i = 0; i < M.rows(); ++i) column[i] /= size;
    }
  }
}

/// The same for the first rows.
template <Number T>
void divide_rows(Matrix<T>& M, const Vector<double>& scales) {
  for (Index j = 0; j < M.cols(); ++j) {
    for (Index i = 0; i < scales.size(); ++i) {
      M(i, j) /= scales[i] > 0 ? static_cast<RealOf<T>>(scales[i]) : 1;
    }
  }
}

/// ‖diag(scales)·x‖: the norm that x would have if the columns of A were divided by the scales.
template <Number T>
double scaled_norm(const T* x, const Vector<double>& scales) {
  // Two sums, so that each addition need not wait for the last.
  const auto term = [&](Index j) { return abs_squared(scales[j] * Double<T>(x[j])); };
  double sums[] = {scales.size() % 2 == 1 ? term(scales.size() - 1) : 0, 0};
  for (Index j = 0; j + 1 < scales.size(); j += 2) {
    sums[0] += term(j);
    sums[1] += term(j + 1);
  }
  const double square = sums[0] + sums[1];
  if (is_safe_square(square)) return std::sqrt(square);
  Vector<Double<T>> entries(scales.size());
  for (Index j = 0; j < scales.size(); ++j) entries[j] = scales[j] * Double<T>(x[j]);
  return norm(entries.data(), entries.size());
}

/// The largest entry of diag(scales)·x, which must be of a moderate size.
template <Number T>
double largest_scaled_entry(const T* x, const Vector<double>& scales) {
  const auto term = [&](Index j) { return abs_squared(scales[j] * Double<T>(x[j])); };
  double squares[] = {scales.size() % 2 == 1 ? term(scales.size() - 1) : 0, 0};
  for (Index j = 0; j + 1 < scales.size(); j += 2) {
    squares[0] = std::max<double>(squares[0], term(j));
    squares[1] = std::max<double>(squares[1], term(j + 1));
  }
  return std::sqrt(std::max<double>(squares[0], squares[1]));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
