// The triangular factor of a matrix with a few columns, on the stack. It comes from modified
// Gram–Schmidt on [A B], which is Householder QR of that matrix under a block of zeros, and so is
// backward stable (Björck and Paige, 1992). Its columns all have the same length, which suits
// short vectors.
#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <sketchls/kernel/dense/reflector.hpp>
#include <sketchls/kernel/dense/vector.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The most columns of A, and of B. The work on the triangle is scalar, and grows with their cube.
inline constexpr Index most_small_cols = 16;

/// Room on the stack that is left as it is found, even for complex numbers.
template <Number T, Index Size>
class StackArray {
 public:
  T* data() { return reinterpret_cast<T*>(reals_); }
  [[nodiscard]] const T* data() const { return reinterpret_cast<const T*>(reals_); }
  T& operator[](Index i) { return data()[i]; }
  const T& operator[](Index i) const { return data()[i]; }

 private:
  alignas(cache_line) RealOf<T> reals_[Size * parts<T>];
};

/// For Cols: the number of columns is known only at run time.
inline constexpr Index any_cols = 0;

/// [R QᴴB], where R belongs to A with unit columns, and the inverse of R. If A is known to have
/// Cols columns, the compiler unrolls the loops over them.
template <Number T, Index Cols>
class SmallFactor {
  using Real = RealOf<T>;

 public:
  explicit SmallFactor(Index d) : d_(d) {}

  [[nodiscard]] Index cols() const { return Cols == any_cols ? d_ : Cols; }

  /// Overwrites [A B]. Returns false if a square is out of range, as
  /// it is for a column that is zero, not finite or exactly dependent.
  bool factorize(Tile<T> AB) {
    const Index d = cols();
    assert(d <= most_small_cols && AB.cols - d <= most_small_cols);
    for (Index j = 0; j < d; ++j) {
      const T* q = &AB(0, j);
      const Real square = std::real(dot(q, q, AB.rows));
      if (!is_safe_square(square)) return false;
      const Real length = std::sqrt(square);
      const Index later = AB.cols - j - 1;
      for (Index c = j + 1; c < AB.cols; ++c) R(j, c) = T(0);
      reflect<T>(q, 1 / square, {&R(j, j + 1), 1, later, 1, most_small_cols},
                 AB.middle_cols(j + 1, later));
      R(j, j) = length;
      for (Index c = j + 1; c < AB.cols; ++c) R(j, c) *= -length;
    }
    bool in_range = true;
    const auto measure = [&](Index j, Index rows, Real square) {
      for (Index i = 0; i < rows; ++i) square += abs_squared(R(i, j));
      in_range = in_range && is_safe_square(square);
      norms_[j] = std::sqrt(square);
    };
    for (Index j = 0; j < d; ++j) measure(j, j + 1, 0);
    for (Index j = d; j < AB.cols; ++j)
      measure(j, d, std::real(dot(&AB(0, j), &AB(0, j), AB.rows)));
    if (!in_range) return false;
    invert();
    return true;
  }

  /// Of column j of [A B].
  [[nodiscard]] Real norm(Index j) const { return norms_[j]; }
  [[nodiscard]] Real inverse_norm(Index j) const { return inverse_norms_[j]; }

  /// A lower bound on the smallest singular value of R, and an estimate of its condition number.
  [[nodiscard]] double smallest() const { return smallest_; }
  [[nodiscard]] double condition() const { return condition_; }

  /// y = R⁻¹·Qᴴb for column c of B, by substitution, which unlike the inverse is backward stable.
  void solution(Index c, T* y) const {
    for (Index i = cols() - 1; i >= 0; --i) {
      T left = R(i, cols() + c);
      for (Index j = cols() - 1; j > i; --j) left -= R(i, j) * y[j];
      y[i] = left * std::real(inverse(i, i));
    }
  }

  /// z = R⁻ᴴ·g.
  void apply_adjoint(const T* g, T* z) const {
    for (Index j = 0; j < cols(); ++j) {
      T sum = 0;
      for (Index i = 0; i <= j; ++i) sum += conjugate(inverse(i, j)) * g[i];
      z[j] = sum;
    }
  }

  /// y += R⁻¹·z.
  void add_step(const T* z, T* y) const {
    for (Index i = 0; i < cols(); ++i) {
      T sum = 0;
      for (Index j = i; j < cols(); ++j) sum += inverse(i, j) * z[j];
      y[i] += sum;
    }
  }

 private:
  T& R(Index i, Index j) { return rows_[i + j * most_small_cols]; }
  [[nodiscard]] T R(Index i, Index j) const { return rows_[i + j * most_small_cols]; }
  T& inverse(Index i, Index j) { return inverse_[i + j * most_small_cols]; }
  [[nodiscard]] T inverse(Index i, Index j) const { return inverse_[i + j * most_small_cols]; }

  // Gives R unit columns, inverts it, and measures both.
  void invert() {
    Squares of_R;
    Squares of_inverse;
    for (Index j = 0; j < cols(); ++j) {
      inverse_norms_[j] = 1 / norms_[j];
      const Real pivot = norms_[j] / std::real(R(j, j));
      for (Index i = 0; i <= j; ++i) R(i, j) *= inverse_norms_[j];
      for (Index i = 0; i < j; ++i) {
        T sum = 0;
        for (Index k = i; k < j; ++k) sum += inverse(i, k) * R(k, j);
        inverse(i, j) = -pivot * sum;
      }
      inverse(j, j) = pivot;
      of_R.add_column(rows_.data(), j);
      of_inverse.add_column(inverse_.data(), j);
    }
    smallest_ = 1 / std::sqrt(of_inverse.trace);
    condition_ = std::sqrt(std::max<double>(of_R.largest() * of_inverse.largest(), 1));
  }

  // The sums of the eigenvalues of UᴴU and of their squares, for a triangle U.
  struct Squares {
    double trace = 0;
    double trace_of_square = 0;

    void add_column(const T* U, Index j) {
      for (Index k = 0; k <= j; ++k) {
        Double<T> entry = 0;
        for (Index i = 0; i <= k; ++i) {
          entry += conjugate(Double<T>(U[i + k * most_small_cols])) *
                   Double<T>(U[i + j * most_small_cols]);
        }
        trace_of_square += (k < j ? 2 : 1) * abs_squared(entry);
        if (k == j) trace += std::real(entry);
      }
    }

    // Right if the eigenvalues are equal or one dwarfs the rest, and never under 0.4 of the truth.
    [[nodiscard]] double largest() const { return trace_of_square / trace; }
  };

  Index d_;
  double smallest_ = 0;
  double condition_ = 0;
  StackArray<T, (2 * most_small_cols + 1) * most_small_cols> rows_;
  StackArray<T, most_small_cols * most_small_cols> inverse_;
  Real norms_[2 * most_small_cols];
  Real inverse_norms_[most_small_cols];
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
