// Sparse matrices with the structures that each preconditioner is for, and problems on them whose
// solutions are known exactly.
#pragma once

#include <Eigen/SparseCore>
#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

#include "support/matrices.hpp"

namespace support {

/// Collects rows.
class Design {
 public:
  Index below(Index count) {
    return static_cast<Index>(engine_() % static_cast<std::uint64_t>(count));
  }

  Design& add(Index col, double value) {
    entries_.emplace_back(rows_, static_cast<int>(col), value);
    cols_ = std::max(cols_, col + 1);
    return *this;
  }
  void end_row() { ++rows_; }
  void difference(Index from, Index to, double weight = 1) {
    add(from, -weight).add(to, weight).end_row();
  }

  /// Differences between neighbours in a square whose columns start at `first`.
  Design& grid(Index side, Index first = 0) {
    for (Index j = 0; j < side * side; ++j) {
      if (j % side + 1 < side) difference(first + j, first + j + 1);
      if (j / side + 1 < side) difference(first + j, first + j + side);
    }
    return *this;
  }

  /// The same in a cube.
  Design& cube(Index side) {
    for (Index j = 0; j < side * side * side; ++j) {
      for (Index stride = 1; stride <= side * side; stride *= side) {
        if (j / stride % side + 1 < side) difference(j, j + stride);
      }
    }
    return *this;
  }

  /// Differences between each of d points on a circle and the next `reach`.
  Design& ring(Index d, Index reach) {
    for (Index j = 0; j < d * reach; ++j) difference(j / reach, (j / reach + 1 + j % reach) % d);
    return *this;
  }

  /// Second differences in a square, and one cell in `every` observed.
  Design& plate(Index side, Index every) {
    for (Index j = 0; j < side * side; ++j) {
      if (j % side + 2 < side) add(j, 1).add(j + 1, -2).add(j + 2, 1).end_row();
      if (j / side + 2 < side) add(j, 1).add(j + side, -2).add(j + 2 * side, 1).end_row();
      if (below(every) == 0) add(j, 1).end_row();
    }
    return *this;
  }

  /// Five small whole numbers in each row, in columns drawn evenly.
  Design& mixed(Index n, Index d) {
    for (Index i = 0; i < n; ++i) {
      add(i % d, 4);
      for (int e = 0; e < 4; ++e) add(below(d), static_cast<double>(below(5) - 2));
      end_row();
    }
    return *this;
  }

  [[nodiscard]] Eigen::SparseMatrix<double> matrix(Index empty_cols = 0) const {
    Eigen::SparseMatrix<double> A(rows_, cols_ + empty_cols);
    A.setFromTriplets(entries_.begin(), entries_.end());
    return A;
  }

 private:
  std::mt19937_64 engine_{1};
  std::vector<Eigen::Triplet<double>> entries_;
  int rows_ = 0;
  Index cols_ = 0;
};

/// The rows of a matrix twice over, with a residual that has opposite signs in the two copies. x is
/// in the row space, so it is the solution of least norm.
template <class T>
struct KnownSparse {
  Eigen::SparseMatrix<T> A;
  Dense<T> x;
  Dense<T> b;

  /// Columns of a complex matrix are turned by various angles.
  explicit KnownSparse(const Eigen::SparseMatrix<double>& half, double noise = 1, Index sides = 1)
      : A(2 * half.rows(), half.cols()) {
    std::vector<Eigen::Triplet<T>> entries;
    for (int j = 0; j < half.cols(); ++j) {
      T turn = 1;
      if constexpr (Eigen::NumTraits<T>::IsComplex)
        turn = j % 4 < 2 ? T(0, j % 4 == 0 ? 1 : -1) : T(j % 4 == 2 ? 1 : -1);
      for (Eigen::SparseMatrix<double>::InnerIterator entry(half, j); entry; ++entry) {
        for (const Index row : {entry.row(), entry.row() + half.rows()})
          entries.emplace_back(static_cast<int>(row), j,
                               turn * static_cast<Real<T>>(entry.value()));
      }
    }
    A.setFromTriplets(entries.begin(), entries.end());
    x = A.adjoint() * normal<T>(A.rows(), sides, 1);
    b = A * x;
    const Dense<T> residual = static_cast<Real<T>>(noise) * normal<T>(half.rows(), sides, 2);
    b.topRows(half.rows()) += residual;
    b.bottomRows(half.rows()) -= residual;
  }
};

}  // namespace support
