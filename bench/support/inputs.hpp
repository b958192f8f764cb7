// The generated problems that the solver and sketch benchmarks share.
#pragma once

#include <cblas.h>

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <random>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <string>
#include <vector>

namespace bench {

using Eigen::Index;
template <class T>
using RowMajor = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

struct Shape {
  std::string name;
  Index rows;
  Index cols;
};

/// 800 MB each in double.
inline std::array<Shape, 3> three_shapes() {
  return {{{"d50", 2'000'000, 50}, {"d200", 500'000, 200}, {"d1000", 100'000, 1000}}};
}

/// Independent entries, uniform with mean 0 and variance 1. Normal ones would take longer to draw
/// than the solvers take to run.
inline Eigen::MatrixXd random_matrix(Index rows, Index cols, std::uint64_t seed) {
  Eigen::MatrixXd A(rows, cols);
  const sketchls::detail::Chunks chunks(A.size(), 1 << 16);
  sketchls::detail::parallel_for(chunks.count(), [&](Index c) {
    std::mt19937_64 engine(seed * 64 + c);
    for (Index i = chunks.begin(c); i < chunks.end(c); ++i) {
      A(i) = static_cast<double>(static_cast<std::int64_t>(engine())) * 0x1p-63 * std::sqrt(3.0);
    }
  });
  return A;
}

struct Problem {
  Eigen::MatrixXd A;
  Eigen::VectorXd b;
};

/// Singular values fall evenly on a log scale, by `condition` in all, along the vectors of a cosine
/// transform, so scaling the columns does not help. The residual is about as large as Ax.
inline Problem make_problem(Index n, Index d, double condition = 1) {
  Problem problem{random_matrix(n, d, 1), random_matrix(n, 1, 2)};
  // A random matrix that is nearly square would be ill conditioned by itself.
  if (2 * n < 3 * d) problem.A.diagonal().array() += 3 * std::sqrt(double(d));
  if (condition > 1) {
    Eigen::MatrixXd mixing(d, d);
    for (Index i = 0; i < d; ++i) {
      const double size = std::pow(condition, -double(i) / double(std::max<Index>(d - 1, 1)));
      for (Index j = 0; j < d; ++j) {
        mixing(i, j) =
            size * std::cos(EIGEN_PI * (double(i) + 0.5) * (double(j) + 0.5) / double(d));
      }
    }
    constexpr Index height = 8192;
    for (Index row = 0; row < n; row += height) {
      const Eigen::MatrixXd block = problem.A.middleRows(row, std::min(height, n - row));
      cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, int(block.rows()), int(d), int(d), 1,
                  block.data(), int(block.rows()), mixing.data(), int(d), 0, &problem.A(row, 0),
                  int(n));
    }
  }
  const Eigen::VectorXd fitted = problem.A * random_matrix(d, 1, 3).col(0);
  problem.b = fitted + problem.b * (fitted.norm() / problem.b.norm());
  return problem;
}

/// `per_row` entries in each row, in random columns.
inline Eigen::SparseMatrix<double> random_sparse(Index n, Index d, Index per_row) {
  const Eigen::MatrixXd values = random_matrix(per_row, n, 4);
  std::mt19937_64 engine(5);
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(values.size());
  for (Index i = 0; i < values.size(); ++i) {
    entries.emplace_back(int(i / per_row), int(engine() % d), values(i));
  }
  Eigen::SparseMatrix<double> A(n, d);
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

/// One read of the numbers on all threads: the unit in which sketches are measured.
template <class T>
double read_pass(const T* data, Index size) {
  const sketchls::detail::Chunks chunks(size, 1 << 16, 64);
  std::vector<double> sums(chunks.count());
  sketchls::detail::parallel_for(chunks.count(), [&](Index c) {
    // Two streams at a time keep more loads in flight than one.
    const T* first = data + chunks.begin(c);
    const Index half = chunks.size(c) / 2;
    sums[c] = sketchls::detail::dot(first, first + half, half);
  });
  return *std::max_element(sums.begin(), sums.end());
}

}  // namespace bench
