// Singular values and right singular vectors of a small triangular factor, by one-sided Jacobi
// rotations. Small singular values come out as accurately as the factor defines them.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The Σ and V of M = U·Σ·Vᴴ, largest first.
template <Number T>
struct Spectrum {
  Vector<RealOf<T>> values;
  Matrix<T> vectors;

  /// The sum of the squares of the values from number `first` on.
  [[nodiscard]] double energy_from(Index first) const {
    return values.tail(values.size() - first).template cast<double>().squaredNorm();
  }

  /// How many values exceed `tolerance` times the largest.
  [[nodiscard]] Index rank(double tolerance) const {
    if (values.size() == 0) return 0;
    return (values.array() > static_cast<RealOf<T>>(tolerance) * values(0)).count();
  }

  /// The first columns of V·Σ⁻¹, which M takes to orthonormal columns; zero where Σ is.
  [[nodiscard]] Matrix<T> whitening(Index count) const {
    Matrix<T> result = vectors.leftCols(count);
    for (Index j = 0; j < count; ++j) result.col(j) *= values(j) > 0 ? 1 / values(j) : 0;
    return result;
  }
};

/// Rotates the columns of a matrix of norm about 1 until they are orthogonal.
template <Number T>
class JacobiSweeps {
  using Real = RealOf<T>;

 public:
  /// A column far below the rounding errors would shrink until it underflows, so one that is
  /// shorter than `negligible` counts as zero. The last `carried` rows are rotated along with the
  /// others.
  explicit JacobiSweeps(Tile<T> X, double negligible = machine_epsilon<T> / 1024, Index carried = 0)
      : X_(X), rows_(X.rows - carried), negligible_(negligible), columns_(X.cols) {
    constexpr int most_sweeps = 60;  // convergence is quadratic and takes about ten
    for (Index j = 0; j < X.cols; ++j) columns_[j].data = &X(0, j);
    sort();
    for (int count = 0; count < most_sweeps && sweep(); ++count) sort();
  }

  /// The length of the column that is number j by length, and that column.
  [[nodiscard]] Real length(Index j) const { return std::sqrt(columns_[j].square); }
  [[nodiscard]] const T* column(Index j) const { return columns_[j].data; }

 private:
  struct Column {
    T* data = nullptr;
    Real square = 0;
  };

  void measure(Column& column) const {
    column.square = std::real(dot(column.data, column.data, rows_));
    if (column.square < static_cast<Real>(negligible_ * negligible_)) column.square = 0;
  }

  void sort() {
    for (Column& column : columns_) measure(column);
    std::stable_sort(columns_.begin(), columns_.end(),
                     [](const Column& a, const Column& b) { return a.square > b.square; });
  }

  // In round r, block a meets block b if a + b ≡ r. The meetings of one round share no column.
  bool sweep() {
    constexpr Index least_columns = 32;  // a meeting then repays waking a thread
    const Chunks blocks(X_.cols, X_.cols < 4 * least_columns ? X_.cols : least_columns / 2);
    const Index count = blocks.count();
    std::atomic<bool> rotated = false;
    for (Index round = 0; round < count; ++round) {
      parallel_for(count, [&](Index a) {
        const Index b = (round + count - a) % count;
        bool any = false;
        for (Index i = blocks.begin(a); a <= b && i < blocks.end(a); ++i) {
          for (Index j = std::max<Index>(blocks.begin(b), i + 1); j < blocks.end(b); ++j) {
            any = orthogonalise(columns_[i], columns_[j]) || any;
          }
        }
        if (any) rotated = true;
      });
    }
    return rotated;
  }

  bool orthogonalise(Column& x, Column& y) const {
    if (x.square == 0 || y.square == 0) return false;
    const T inner = dot(x.data, y.data, rows_);
    const double size = std::abs(inner);
    const double alpha = x.square;
    const double beta = y.square;
    constexpr double tolerance = machine_epsilon<T>;
    if (size * size <= tolerance * tolerance * alpha * beta) return false;
    const double half = (beta - alpha) / 2;
    const double tangent =
        size / (half + std::copysign(std::sqrt(half * half + size * size), half));
    const double cosine = 1 / std::sqrt(1 + tangent * tangent);
    const double sine = cosine * tangent;
    rotate(x.data, y.data, static_cast<Real>(-sine * sine / (1 + cosine)),
           inner * static_cast<Real>(sine / size), X_.rows);
    x.square = static_cast<Real>(alpha - tangent * size);
    y.square = static_cast<Real>(beta + tangent * size);
    if (x.square < static_cast<Real>(alpha / 16)) measure(x);  // the update has cancelled
    if (y.square < static_cast<Real>(beta / 16)) measure(y);
    return true;
  }

  Tile<T> X_;
  Index rows_;
  double negligible_;
  std::vector<Column> columns_;
};

/// The spectrum of a square R. Rotating the columns of Rᴴ gives V·Σ with no rotation stored, and
/// takes fewer sweeps than rotating those of R.
template <Number T>
Spectrum<T> spectrum_of_factor(const Matrix<T>& R) {
  const Index m = R.cols();
  Spectrum<T> result{Vector<RealOf<T>>::Zero(m), Matrix<T>::Zero(m, m)};
  if (m == 0) return result;
  const RealOf<T> unit = unit_scale(norm(R.data(), R.size()));
  Buffer<T> memory;
  const Tile<T> X = memory.tile(m, m);
  set_zero(X);
  add_tile(X, tile_of(R).adjoint(), unit);
  const JacobiSweeps<T> sweeps(X);
  for (Index j = 0; j < m && sweeps.length(j) > 0; ++j) {
    result.values(j) = sweeps.length(j) / unit;
    add_scaled(&result.vectors(0, j), sweeps.column(j), T(1 / sweeps.length(j)), m);
  }
  if (sweeps.length(m - 1) == 0) orthonormalise(result.vectors);
  return result;
}

/// The spectrum of a matrix of any shape, with one value for each column.
template <Number T>
Spectrum<T> spectrum_of(ConstTile<T> M) {
  return spectrum_of_factor(triangular_factor(DenseBlocks<T>(M)));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
