// The entries of (AᴴA + λI)⁺ from a complete sparse factor. With P the projection on the row space,
// it is P·M⁻¹·P there, whichever columns the factor dropped, and 1/λ in the null space.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/sparse/complete/complete_factor.hpp>
#include <sketchls/factor/sparse/sparse_factorization.hpp>
#include <sketchls/linalg/sparse/supernodal/selected_inverse.hpp>
#include <span>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Those columns of the d×d identity.
template <Number T>
Matrix<T> axes(Index d, std::span<const Index> columns) {
  auto E = zeros<Matrix<T>>(d, std::ssize(columns));
  for (Index k = 0; k < E.cols(); ++k) E(columns[k], k) = T(1);
  return E;
}

/// It keeps references to its arguments. The factorization is in the tall form, knows its row
/// space, and is trusted.
template <Number T>
class SparseInverse {
  using Accumulator = Double<T>;

 public:
  /// So many columns are worked on together.
  static constexpr Index batch = 32;

  SparseInverse(const SparseFactorization<T>& factorization, const Operator<T>& A, double ridge)
      : M_(&factorization),
        factor_(static_cast<const CompleteFactor<T>*>(factorization.preconditioner.get())),
        A_(factorization.matrix ? factorization.matrix.get() : &A),
        ridge_(ridge),
        d_(A.shape().cols) {}

  /// The inverse times V, refined on A to two thirds of the digits.
  [[nodiscard]] Matrix<T> apply(const Matrix<T>& V) const {
    Matrix<T> G = V;
    M_->project(G);
    Matrix<T> X = in_row_space(G);
    constexpr double slowest = 1.0 / 16;  // or the factor would not be trusted
    const double gain = std::min<double>(M_->inverse_error(), slowest);
    for (double error = gain; error > std::pow(machine_epsilon<T>, 2.0 / 3); error *= gain) {
      const auto none = RightHandSides<T>::zero(A_->shape().rows, X.cols());
      Matrix<T> residual = A_->pass(none, X, std::nullopt).gradient;
      add_tile(tile_of(residual), tile_of(G));
      if (ridge_ > 0) add_tile(tile_of(residual), tile_of(X), real(-ridge_));
      add_tile(tile_of(X), tile_of(in_row_space(residual)));
    }
    if (ridge_ > 0 && M_->columns.null_space.dimension() > 0) {
      // The second projection takes out what rounding left of the row space.
      Matrix<T> null = V;
      add_tile(tile_of(null), tile_of(G), -1);
      M_->project(G = null);
      add_tile(tile_of(null), tile_of(G), -1);
      add_tile(tile_of(X), tile_of(null), real(1 / ridge_));
    }
    return X;
  }

  /// Calls visit(first, X) with the columns of the inverse for columns[first], and a few after it.
  void for_each_batch(std::span<const Index> columns, const auto& visit) const {
    for (Index first = 0; first < std::ssize(columns); first += batch) {
      const auto count = std::min<std::size_t>(batch, columns.size() - first);
      visit(first, apply(axes<T>(d_, columns.subspan(first, count))));
    }
  }

  [[nodiscard]] Matrix<T> block(std::span<const Index> columns) const {
    const Index count = std::ssize(columns);
    Matrix<T> result(count, count);
    for_each_batch(columns, [&](Index first, const Matrix<T>& X) {
      for (Index c = 0; c < X.cols(); ++c) {
        for (Index i = 0; i < count; ++i) result(i, first + c) = X(columns[i], c);
      }
    });
    return result;
  }

  /// It has the relative error of the factor, and takes one solve for each null vector.
  SKETCHLS_DETAIL_COLD [[nodiscard]] Vector<double> diagonal() const {
    Terms terms{Vector<double>::Zero(d_), Vector<double>::Zero(d_)};
    const SelectedInverse<Accumulator> Z(factor_->L);
    for (Index j = 0; j < d_; ++j) {
      const int place = factor_->L.nodes->places[j];
      terms.add(j, factor_->scales[j] * (factor_->scales[j] * std::real(Z(place, place))));
      constexpr double in_double = machine_epsilon<double> / machine_epsilon<T>;
      terms.sizes[j] += in_double * factor_->scales[j] * (factor_->scales[j] * Z.magnitude(place));
    }
    add_dense_rows(terms);
    for (const Matrix<T>& W : factor_->weak) {
      for (Index i = 0; i < W.size(); ++i) terms.add(i % d_, abs_squared(Accumulator(W(i))));
    }
    add_null_vectors(terms);

    // An entry that has lost more than a third of its digits is found again by a solve. With a
    // ridge, the factor keeps the dependent columns, and their terms have larger errors.
    double most_cancellation = 1 / std::cbrt(machine_epsilon<T>);
    if (ridge_ > 0 && !M_->columns.null_space.has_only_axes())
      most_cancellation = std::min<double>(most_cancellation, 1e3);
    for (const int j : M_->columns.null_space.axes)
      terms.sums[j] = terms.sizes[j] = ridge_ > 0 ? 1 / ridge_ : 0;
    std::vector<Index> cancelled;
    for (Index j = 0; j < d_; ++j) {
      if (terms.sizes[j] > most_cancellation * terms.sums[j]) cancelled.push_back(j);
    }
    for_each_batch(cancelled, [&](Index first, const Matrix<T>& X) {
      for (Index c = 0; c < X.cols(); ++c)
        terms.sums[cancelled[first + c]] =
            std::max<double>(std::real(X(cancelled[first + c], c)), 0);
    });
    return std::move(terms.sums);
  }

 private:
  /// The sums for the diagonal, and those of the sizes of their terms.
  struct Terms {
    Vector<double> sums;
    Vector<double> sizes;

    void add(Index j, double term) {
      sums[j] += term;
      sizes[j] += std::abs(term);
    }
  };

  static RealOf<T> real(double value) { return static_cast<RealOf<T>>(value); }

  [[nodiscard]] Matrix<T> in_row_space(const Matrix<T>& G) const {
    Matrix<T> X = M_->solve(G).steps;
    M_->project(X);
    return X;
  }

  // The terms −H·Q·Qᴴ·Hᴴ and H·Q·U⁻¹·U⁻ᴴ·Qᴴ·Hᴴ.
  void add_dense_rows(Terms& terms) const {
    Matrix<Accumulator> HQ = factor_->dense_rows_basis();
    if (HQ.cols() == 0) return;
    factor_->for_each_batch(HQ.cols(), [&](Index first, const RowTable<Accumulator>& Y) {
      const Tile<Accumulator> part = tile_of(HQ).middle_cols(first, Y.cols);
      copy_tile(factor_->tile_of_table(Y), part);
      factor_->L.solve_adjoint(Y);
      copy_tile(part, factor_->tile_of_table(Y));
    });
    Matrix<Accumulator> rows = matrix_of(tile_of(HQ).adjoint());
    for (const double sign : {-1, 1}) {
      if (sign > 0)
        solve_upper_adjoint<Accumulator>(tile_of(factor_->dense_rows_triangle()), tile_of(rows));
      for (Index j = 0; j < d_; ++j) {
        const double length = column_norm(rows, factor_->L.nodes->places[j]);
        terms.add(j, sign * abs_squared(factor_->scales[j] * length));
      }
    }
  }

  // With I − P = Σ q·pᴴ and v = M⁻¹·q, the diagonal of P·M⁻¹·P is that of M⁻¹ − Σ (v + P·v)·pᴴ.
  void add_null_vectors(Terms& terms) const {
    const NullSpace<T>& space = M_->columns.null_space;
    // Entries that are only rounding errors would be magnified by a tiny ridge.
    const double least_share = std::pow(machine_epsilon<T>, 4.0 / 3);
    const auto add = [&](const Matrix<T>& Q, const Matrix<T>& dual) {
      const Matrix<T> V = factor_->solve(Q).steps;
      Matrix<T> projected = V;
      M_->project(projected);
      for (Index c = 0; c < Q.cols(); ++c) {
        for (Index j = 0; j < d_; ++j) {
          const Accumulator weight = conjugate(dual(j, c));
          terms.add(j, -std::real(Accumulator(V(j, c)) * weight));
          terms.add(j, -std::real(Accumulator(projected(j, c)) * weight));
          const double share = std::real(Accumulator(Q(j, c)) * weight);
          if (ridge_ > 0 && std::abs(share) > least_share) terms.add(j, share / ridge_);
        }
      }
    };
    for (const Matrix<T>& Q : space.dense) add(Q, Q);
    for (Index first = 0; first < space.sparse.size(); first += batch) {
      auto Q = zeros<Matrix<T>>(d_, std::min<Index>(batch, space.sparse.size() - first));
      Matrix<T> dual = Q;
      for (Index c = 0; c < Q.cols(); ++c) {
        space.sparse.add_to(&Q(0, c), first + c, 1);
        space.write_dual(&dual(0, c), first + c);
      }
      add(Q, dual);
    }
  }

  const SparseFactorization<T>* M_;
  const CompleteFactor<T>* factor_;
  const Operator<T>* A_;
  double ridge_;
  Index d_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
