// The null vectors that are known of a matrix with no dense factor.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <sketchls/core/concepts.hpp>
#include <sketchls/linalg/dense/product.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/linalg/rank/sparse_vectors.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It has three parts, which are orthogonal to each other.
template <Number T>
struct NullSpace {
  using Accumulator = Double<T>;

  /// The columns that are empty, or left out of the problem.
  std::vector<int> axes;
  /// N, with unit columns. Unless there is a `solve_gram`, they share no entry.
  SparseVectors<Accumulator> sparse;
  /// c = (NᴴN)⁻¹·c, to at least half of the digits.
  std::function<void(Accumulator* c)> solve_gram;
  /// Together their columns are orthonormal.
  std::vector<Matrix<T>> dense;

  [[nodiscard]] bool has_only_axes() const { return sparse.size() == 0 && dense.empty(); }

  [[nodiscard]] Index dimension() const {
    Index count = std::ssize(axes) + sparse.size();
    for (const Matrix<T>& block : dense) count += block.cols();
    return count;
  }

  /// Makes the axes those of the columns whose norm is 0. Of vectors that share no entry, it keeps
  /// those that have no such column. The others must have none.
  SKETCHLS_DETAIL_COLD void restrict_to(const Vector<double>& norms) {
    axes.clear();
    for (int j = 0; j < norms.size(); ++j) {
      if (norms[j] == 0) axes.push_back(j);
    }
    if (solve_gram) return;
    SparseVectors<Accumulator> kept;
    for (Index v = 0; v < sparse.size(); ++v) {
      const auto first = sparse.indices.begin();
      if (std::all_of(first + sparse.starts[v], first + sparse.starts[v + 1],
                      [&](int j) { return norms[j] > 0; }))
        kept.append(sparse, v);
    }
    sparse = std::move(kept);
  }

  /// The columns that some vector touches by more than its rounding errors, in rising order.
  /// `norms` are those of the columns.
  SKETCHLS_DETAIL_COLD [[nodiscard]] std::vector<Index> columns(const Vector<double>& norms) const {
    const Index d = norms.size();
    // The errors of a dense vector grow with the condition number, and seldom pass this.
    const double noise = std::pow(machine_epsilon<T>, 0.6);
    std::vector<char> touched(d);
    for (const int j : axes) touched[j] = 1;
    for (const int j : sparse.indices) touched[j] = 1;
    for (const Matrix<T>& block : dense) {
      for (Index c = 0; c < block.cols(); ++c) {
        const double least =
            noise * scaled_norm(&block(0, c), norms) / std::sqrt(static_cast<double>(d));
        for (Index j = 0; j < d; ++j) {
          if (norms[j] * static_cast<double>(std::abs(block(j, c))) > least) touched[j] = 1;
        }
      }
    }
    std::vector<Index> list;
    for (Index j = 0; j < d; ++j) {
      if (touched[j] != 0) list.push_back(j);
    }
    return list;
  }

  /// Takes these vectors out of each column of X.
  void project(Tile<T> X) const {
    for (Index c = 0; c < X.cols; ++c) {
      for (const int j : axes) X(j, c) = 0;
      for (int round = solve_gram ? 2 : 1; round > 0 && sparse.size() > 0; --round)
        subtract_combination(&X(0, c), products(&X(0, c)));
    }
    for (const Matrix<T>& Q : dense) {
      const Matrix<T> weights = product<T>(tile_of(Q).adjoint(), X);
      parallel_add_product(X, tile_of(Q), tile_of(weights), -1);
    }
  }

  /// Makes the columns of Z orthonormal, and orthogonal to these vectors. Gram–Schmidt keeps the
  /// zeros of vectors that share no entry. Returns false if nothing is left of some column.
  SKETCHLS_DETAIL_COLD [[nodiscard]] bool orthonormalise(Matrix<T>& Z) const {
    const Index d = Z.rows();
    // A second round is needed only after cancellation (Daniel, Gragg, Kaufman and Stewart).
    for (int round = 0, rounds = 1; round < rounds; ++round) {
      const Vector<double> before = leading_norms(Z, Z.cols());
      project(tile_of(Z));
      for (Index c = 0; c < Z.cols(); ++c) {
        for (Index k = 0; k < c; ++k)
          add_scaled(&Z(0, c), &Z(0, k), -dot(&Z(0, k), &Z(0, c), d), d);
        const double length = column_norm(Z, c);
        if (!is_finite(1 / length)) return false;
        scale(&Z(0, c), T(static_cast<RealOf<T>>(1 / length)), d);
        if (length < before[c] / 2) rounds = 2;
      }
    }
    return true;
  }

  /// Adds column v of N·(NᴴN)⁻¹ to zeros.
  SKETCHLS_DETAIL_COLD void write_dual(T* x, Index v) const {
    if (!solve_gram) return sparse.add_to(x, v, 1);
    // The second round refines the first.
    for (int round = 0; round < 2; ++round) {
      std::vector<Accumulator> weights = products(x);
      weights[v] -= 1;
      subtract_combination(x, std::move(weights));
    }
  }

 private:
  // Nᴴ·x.
  [[nodiscard]] std::vector<Accumulator> products(const T* x) const {
    std::vector<Accumulator> weights(sparse.size());
    for (Index v = 0; v < sparse.size(); ++v) weights[v] = sparse.dot(v, x);
    return weights;
  }

  // x −= N·(NᴴN)⁻¹·weights.
  void subtract_combination(T* x, std::vector<Accumulator> weights) const {
    if (solve_gram) solve_gram(weights.data());
    for (Index v = 0; v < sparse.size(); ++v) sparse.add_to(x, v, -weights[v]);
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
