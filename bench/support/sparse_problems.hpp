// Large sparse problems with the structures that users have.
#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include "support/inputs.hpp"

namespace bench {

using Eigen::Index;
using Sparse = Eigen::SparseMatrix<double>;

/// Collects a matrix row by row.
class SparseRows {
 public:
  Index below(Index count) { return Index(engine_() % std::uint64_t(count)); }
  double uniform() { return double(engine_() >> 11U) * 0x1p-53; }
  double normal() { return normal_(engine_); }

  void add(Index col, double value) { entries_.emplace_back(rows_, int(col), value); }
  void end_row() { ++rows_; }

  /// A row of its own, with `weights` in columns that lie `stride` apart.
  void stencil(Index first, Index stride, std::initializer_list<double> weights, double scale = 1) {
    for (const double weight : weights) add(std::exchange(first, first + stride), scale * weight);
    end_row();
  }

  [[nodiscard]] Sparse matrix(Index cols) const {
    Sparse A(rows_, cols);
    A.setFromTriplets(entries_.begin(), entries_.end());
    return A;
  }

 private:
  std::mt19937_64 engine_{1};
  std::normal_distribution<double> normal_;
  std::vector<Eigen::Triplet<double>> entries_;
  int rows_ = 0;
};

/// Twelve words in a document, some popular and most rare.
inline Sparse text_like(Index n, Index d) {
  SparseRows rows;
  for (Index i = 0; i < n; ++i) {
    for (int word = 0; word < 12; ++word)
      rows.add(Index(double(d) * std::pow(rows.uniform(), 3)), 0.5 + rows.uniform());
    rows.end_row();
  }
  return rows.matrix(d);
}

/// Indicators of workers and of firms, and one covariate. Each worker has ten rows, in firms that
/// lie within `reach` neighbours.
inline Sparse workers_and_firms(Index workers, Index firms, Index reach) {
  SparseRows rows;
  for (Index worker = 0; worker < workers; ++worker) {
    const Index home = rows.below(firms - reach + 1);
    for (int year = 0; year < 10; ++year) {
      rows.add(worker, 1);
      rows.add(workers + home + rows.below(reach), 1);
      rows.add(workers + firms, rows.normal());
      rows.end_row();
    }
  }
  return rows.matrix(workers + firms + 1);
}

/// Differences between neighbours in a grid of that many dimensions, scaled over that many decades.
inline Sparse grid_differences(Index side, int dimensions, double decades) {
  SparseRows rows;
  const auto d = Index(std::llround(std::pow(side, dimensions)));
  for (Index j = 0; j < d; ++j) {
    for (Index stride = 1; stride < d; stride *= side) {
      if (j / stride % side + 1 < side)
        rows.stencil(j, stride, {-1, 1}, std::pow(10, -decades * rows.uniform()));
    }
  }
  return rows.matrix(d);
}

/// Points in one half of a bilinear grid, and second differences on all of it.
inline Sparse smoothed_grid(Index side, Index points) {
  SparseRows rows;
  for (Index i = 0; i < points; ++i) {
    const Index corner = rows.below(side - 1) * side + rows.below(side / 2);
    const double s = rows.uniform();
    const double t = rows.uniform();
    for (const Index up : {0, 1}) {
      rows.add(corner + up * side, (1 - s) * (up == 1 ? t : 1 - t));
      rows.add(corner + up * side + 1, s * (up == 1 ? t : 1 - t));
    }
    rows.end_row();
  }
  for (Index j = 0; j < side * side; ++j) {
    for (const Index stride : {Index{1}, side}) {
      if (j / stride % side + 2 < side) rows.stencil(j, stride, {1, -2, 1});
    }
  }
  return rows.matrix(side * side);
}

/// Second differences in a cube, of which one cell in 200 is observed. It is no graph, and its
/// complete factor is large.
inline Sparse smoothed_cube(Index side) {
  SparseRows rows;
  const Index d = side * side * side;
  for (Index j = 0; j < d; ++j) {
    for (Index stride = 1; stride < d; stride *= side) {
      if (j / stride % side + 2 < side) rows.stencil(j, stride, {1, -2, 1}, 0.5 + rows.uniform());
    }
    if (rows.below(200) == 0) rows.stencil(j, 1, {1});
  }
  return rows.matrix(d);
}

/// Ten entries in a row. The second column of each of a few pairs is nearly the first, which gives
/// a condition number of about 1e5 that scaling the columns does not remove.
inline Sparse near_pairs(Index n, Index d) {
  Sparse mixing(d, d);
  mixing.setIdentity();
  constexpr Index pairs = 10;
  for (Index p = 0; p < pairs; ++p) {
    mixing.coeffRef(2 * p, 2 * p + 1) = 1;
    mixing.coeffRef(2 * p + 1, 2 * p + 1) = 2 * std::pow(1e-5, double(p + 1) / pairs);
  }
  return random_sparse(n, d, 10) * mixing;
}

/// Matches between players of about the same rank, with a home advantage.
inline Sparse matches(Index players, Index games) {
  SparseRows rows;
  for (Index i = 0; i < games; ++i) {
    const Index gap = 1 + Index(200 * std::abs(rows.normal()));
    const Index first = rows.below(players - gap);
    const double sign = rows.below(2) == 0 ? 1 : -1;
    rows.add(players, 1);
    rows.stencil(first, gap, {sign, -sign});
  }
  return rows.matrix(players + 1);
}

}  // namespace bench
