// Plain loops in long double, which the dense kernels and the factorisations are compared with.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <random>
#include <sketchls/kernel/dense/tile.hpp>
#include <type_traits>
#include <vector>

#define EVERY_SCALAR float, double, std::complex<float>, std::complex<double>

namespace plain {

using sketchls::Index;
using sketchls::detail::Tile;
using Wide = std::complex<long double>;

template <class T>
inline constexpr double unit = sketchls::detail::machine_epsilon<T>;

struct Exact {
  Index rows;
  Index cols;
  std::vector<Wide> entries;

  Exact(Index height, Index width) : rows(height), cols(width), entries(height * width) {}

  template <class T>
  Exact(Tile<T> tile) : Exact(tile.rows, tile.cols) {  // NOLINT(misc-explicit-constructor)
    for (Index j = 0; j < cols; ++j) {
      for (Index i = 0; i < rows; ++i) (*this)(i, j) = Wide(tile.value(i, j));
    }
  }

  Wide& operator()(Index i, Index j) { return entries[i + j * rows]; }
  Wide operator()(Index i, Index j) const { return entries[i + j * rows]; }

  [[nodiscard]] Exact adjoint() const {
    Exact result(cols, rows);
    for (Index j = 0; j < cols; ++j) {
      for (Index i = 0; i < rows; ++i) result(j, i) = std::conj((*this)(i, j));
    }
    return result;
  }

  [[nodiscard]] Exact upper() const {
    Exact result = *this;
    for (Index j = 0; j < cols; ++j) {
      for (Index i = j + 1; i < rows; ++i) result(i, j) = 0;
    }
    return result;
  }

  [[nodiscard]] double norm() const {
    long double sum = 0;
    for (const Wide& x : entries) sum += x.real() * x.real() + x.imag() * x.imag();
    return static_cast<double>(std::sqrt(sum));
  }
};

/// A + factor·B.
inline Exact sum(Exact A, const Exact& B, long double factor = 1) {
  for (std::size_t i = 0; i < A.entries.size(); ++i) A.entries[i] += factor * B.entries.at(i);
  return A;
}

inline Exact times(const Exact& A, const Exact& B) {
  Exact C(A.rows, B.cols);
  const auto* a = reinterpret_cast<const long double*>(A.entries.data());
  const auto* b = reinterpret_cast<const long double*>(B.entries.data());
  for (Index j = 0; j < C.cols; ++j) {
    for (Index i = 0; i < C.rows; ++i) {
      long double real = 0;
      long double imag = 0;
      for (Index k = 0; k < A.cols; ++k) {
        const long double* x = a + 2 * (i + k * A.rows);
        const long double* y = b + 2 * (k + j * B.rows);
        real += x[0] * y[0] - x[1] * y[1];
        imag += x[0] * y[1] + x[1] * y[0];
      }
      C(i, j) = {real, imag};
    }
  }
  return C;
}

/// ‖A − B‖_F ÷ ‖B‖_F. It is infinite if the shapes differ, and not a number if an entry is not.
inline double error(const Exact& A, const Exact& B) {
  if (A.rows != B.rows || A.cols != B.cols) return std::numeric_limits<double>::infinity();
  const double difference = sum(A, B, -1).norm();
  return difference == 0 ? 0 : difference / B.norm();
}

enum class Layout { columns, rows, strided };
inline constexpr Layout layouts[] = {Layout::columns, Layout::rows, Layout::strided};

/// A tile of entries in (−1, 1). It is not aligned, and the gaps in it and around it hold NaN, so a
/// kernel that reads or writes outside it is found out.
template <class T>
class RandomTile {
 public:
  RandomTile(Index rows, Index cols, std::uint64_t seed, Layout layout = Layout::columns) {
    const Index step = layout == Layout::strided ? 2 : 1;
    const Index stride = step * (layout == Layout::rows ? cols : rows) + 3;
    memory_.assign(stride * (layout == Layout::rows ? rows : cols) + 2,
                   T(std::numeric_limits<sketchls::detail::RealOf<T>>::quiet_NaN()));
    tile = {memory_.data() + 1, rows, cols, step, stride};
    if (layout == Layout::rows) std::swap(tile.row_stride, tile.col_stride);
    std::mt19937_64 engine(seed);
    const auto next = [&] {
      return static_cast<sketchls::detail::RealOf<T>>(static_cast<std::int64_t>(engine())) /
             0x1p63F;
    };
    for (Index j = 0; j < cols; ++j) {
      for (Index i = 0; i < rows; ++i) {
        tile(i, j) = next();
        if constexpr (sketchls::detail::is_complex<T>) tile(i, j).imag(next());
      }
    }
  }
  RandomTile(const RandomTile&) = delete;
  RandomTile& operator=(const RandomTile&) = delete;

  [[nodiscard]] Tile<const T> view() const { return tile; }

  /// Whether the entries are finite and the gaps still are not.
  [[nodiscard]] bool intact() const {
    const auto finite = [](T x) { return sketchls::detail::is_finite(x); };
    return std::count_if(memory_.begin(), memory_.end(), finite) == tile.rows * tile.cols;
  }

  Tile<T> tile;

 private:
  std::vector<T> memory_;
};

}  // namespace plain
