// Seeded test matrices. They use the standard library's generator, not the one under test.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <random>
#include <vector>

namespace support {

using Eigen::Index;

template <class T>
using Dense = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>;
template <class T>
using RowMajor = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
template <class T>
using Column = Eigen::Matrix<T, Eigen::Dynamic, 1>;
template <class T>
using Real = typename Eigen::NumTraits<T>::Real;

template <class T>
inline constexpr double unit = std::numeric_limits<Real<T>>::epsilon();

/// Independent standard normal entries.
template <class T = double>
Dense<T> normal(Index rows, Index cols, std::uint64_t seed) {
  std::mt19937_64 engine(seed);
  std::normal_distribution<Real<T>> distribution;
  Dense<T> A(rows, cols);
  auto* reals = reinterpret_cast<Real<T>*>(A.data());
  for (Index i = 0; i < A.size() * (Eigen::NumTraits<T>::IsComplex ? 2 : 1); ++i) {
    reals[i] = distribution(engine);
  }
  return A;
}

/// `per_row` normal entries in each row, in random columns.
template <class T = double>
Eigen::SparseMatrix<T> sparse_normal(Index rows, Index cols, Index per_row, std::uint64_t seed) {
  const Dense<T> values = normal<T>(per_row, rows, seed);
  std::mt19937_64 engine(~seed);
  std::vector<Eigen::Triplet<T>> entries;
  entries.reserve(values.size());
  for (Index i = 0; i < values.size(); ++i) {
    entries.emplace_back(static_cast<int>(i / per_row), static_cast<int>(engine() % cols),
                         values(i));
  }
  Eigen::SparseMatrix<T> A(rows, cols);
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

/// ‖A − B‖_F ÷ ‖B‖_F; infinite if the shapes differ or an entry is not a number.
template <class MatA, class MatB>
double relative_error(const MatA& A, const MatB& B) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (A.rows() != B.rows() || A.cols() != B.cols()) return infinity;
  long double difference = 0;
  long double size = 0;
  const auto& left = A.eval();
  const auto& right = B.eval();
  for (Index j = 0; j < A.cols(); ++j) {
    for (Index i = 0; i < A.rows(); ++i) {
      const std::complex<long double> b(right(i, j));
      difference += std::norm(std::complex<long double>(left(i, j)) - b);
      size += std::norm(b);
    }
  }
  if (std::isnan(difference)) return infinity;
  return difference == 0 ? 0 : static_cast<double>(std::sqrt(difference / size));
}

}  // namespace support
