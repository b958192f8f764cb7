// A complete sparse factor of AᴴA + λI, by Cholesky or by QR, with what makes it exact for the
// whole of A: its dense rows, and the weak directions that were dropped but are not null.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/preconditioner.hpp>
#include <sketchls/kernel/sparse/pass.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <sketchls/linalg/dense/householder.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/linalg/dense/triangular.hpp>
#include <sketchls/linalg/sparse/supernodal/factor.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// M⁻¹ = H·(I + CᴴC)⁻¹·Hᴴ + W·Wᴴ. Here H = S·L⁻ᴴ·D for the diagonal S of the scales, C is the dense
/// rows of A times H, and A·W has orthonormal columns that are orthogonal to those of A·H.
///
/// L may have more columns than A. Those stand for unknowns that are solved for and thrown away.
template <Number T>
class CompleteFactor final : public Preconditioner<T> {
 public:
  using Accumulator = Double<T>;

  SupernodalFactor<Accumulator> L;
  Vector<double> scales;
  /// The columns of W.
  std::vector<Matrix<T>> weak;
  /// False if L is the factor of some other matrix, which only resembles A.
  bool is_of_A = true;

  CompleteFactor(Preconditioning kind, SupernodalFactor<Accumulator> factor,
                 Vector<double> column_scales)
      : L(std::move(factor)), scales(std::move(column_scales)), kind_(kind) {}

  /// Takes in the rows that are longer than `longest`, which L has left out.
  SKETCHLS_DETAIL_COLD void add_dense_rows(const SparseBlocks<T, int>& by_rows, Index longest) {
    std::vector<Index> rows;
    for (Index i = 0; i < by_rows.rows(); ++i) {
      if (by_rows.end(i) - by_rows.begin(i) > longest) rows.push_back(i);
    }
    const Index count = std::ssize(rows);
    if (count == 0) return;
    Matrix<Accumulator> adjoint(scales.size(), count);
    for_each_batch(count, [&](Index first, const RowTable<Accumulator>& Y) {
      set_zero(tile_of_table(Y));
      for (Index c = 0; c < Y.cols; ++c) {
        for (Index p = by_rows.begin(rows[first + c]); p < by_rows.end(rows[first + c]); ++p) {
          const int j = by_rows.indices()[p];
          Y.row(L.nodes->places[j])[c] += scales[j] * conjugate(Accumulator(by_rows.value(p)));
        }
      }
      L.solve(Y);
      copy_tile(tile_of(adjoint).middle_cols(first, Y.cols), tile_of_table(Y));
    });
    const Householder<Accumulator> qr(std::move(adjoint));
    Q_ = qr.basis();
    auto stacked = zeros<Matrix<Accumulator>>(count + Q_.cols(), Q_.cols());
    copy_tile(tile_of(stacked).middle_rows(0, count), tile_of(qr.triangle()).adjoint());
    for (Index j = 0; j < Q_.cols(); ++j) stacked(count + j, j) = 1;
    U_ = Householder<Accumulator>(std::move(stacked)).triangle();
  }

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    const Index d = G.rows();
    const std::vector<int>& places = L.nodes->places;
    Preconditioned<T> result{Matrix<T>(d, G.cols()), Vector<double>::Zero(G.cols())};
    for_each_batch(G.cols(), [&](Index first, const RowTable<Accumulator>& Y) {
      for (Index j = 0; j < scales.size(); ++j) {
        for (Index c = 0; c < Y.cols; ++c)
          Y.row(places[j])[c] = j < d ? scales[j] * Accumulator(G(j, first + c)) : 0;
      }
      L.solve(Y);
      solve_dense_rows(tile_of_table(Y), &result.norms[first]);
      finish_solve(Y, tile_of(result.steps).middle_cols(first, Y.cols));
    });
    for (const Matrix<T>& W : weak) {
      const Matrix<T> weights = product<T>(tile_of(W).adjoint(), tile_of(G));
      parallel_add_product(tile_of(result.steps), tile_of(W), tile_of(weights));
      for (Index c = 0; c < G.cols(); ++c) result.norms[c] += abs_squared(column_norm(weights, c));
    }
    for (double& size : result.norms) size = std::sqrt(size);
    return result;
  }

  /// out = S·L⁻ᴴ·Y, in the user's order. It overwrites Y.
  void finish_solve(const RowTable<Accumulator>& Y, Tile<T> out) const {
    L.solve_adjoint(Y);
    for (Index j = 0; j < out.rows; ++j) {
      const Accumulator* const row = Y.row(L.nodes->places[j]);
      for (Index c = 0; c < Y.cols; ++c) out(j, c) = static_cast<T>(scales[j] * row[c]);
    }
  }

  [[nodiscard]] Preconditioning kind() const override { return kind_; }
  [[nodiscard]] bool is_complete() const override { return is_of_A; }

  /// Cᴴ = Q·R and UᴴU = I + R·Rᴴ, so that (I + CᴴC)⁻¹ = I − Q·Qᴴ + Q·U⁻¹·U⁻ᴴ·Qᴴ.
  [[nodiscard]] const Matrix<Accumulator>& dense_rows_basis() const { return Q_; }
  [[nodiscard]] const Matrix<Accumulator>& dense_rows_triangle() const { return U_; }

  /// Calls visit(first, table) for a few of `count` right-hand sides at a time, on all threads.
  void for_each_batch(Index count, const auto& visit) const {
    // So many keep the arithmetic busy while L streams from memory.
    constexpr Index widest = 16;
    parallel_for<Buffer<Accumulator>>(
        ceil_div(count, widest), [&](Buffer<Accumulator>& memory, Index batch) {
          const Index cols = std::min<Index>(widest, count - batch * widest);
          visit(batch * widest, RowTable<Accumulator>{memory.array(scales.size() * cols), cols});
        });
  }

  [[nodiscard]] Tile<Accumulator> tile_of_table(const RowTable<Accumulator>& Y) const {
    return {Y.data, scales.size(), Y.cols, Y.cols, 1};
  }

 private:
  // Y = (I + CᴴC)⁻¹·Y. Adds yᴴ·(I + CᴴC)⁻¹·y for each column y to `squares`.
  void solve_dense_rows(Tile<Accumulator> Y, double* squares) const {
    auto along = zeros<Matrix<Accumulator>>(Q_.cols(), Y.cols);
    // What one round leaves along Q, the dense rows would magnify.
    for (int round = 0; round < 2 && Q_.cols() > 0; ++round) {
      const Matrix<Accumulator> part = product<Accumulator>(tile_of(Q_).adjoint(), Y);
      parallel_add_product(Y, tile_of(Q_), tile_of(part), -1);
      add_tile(tile_of(along), tile_of(part));
    }
    add_column_squares(Y, squares);
    if (Q_.cols() == 0) return;
    solve_upper_adjoint<Accumulator>(tile_of(U_), tile_of(along));
    for (Index c = 0; c < Y.cols; ++c) squares[c] += abs_squared(column_norm(along, c));
    solve_upper<Accumulator>(tile_of(U_), tile_of(along));
    parallel_add_product(Y, tile_of(Q_), tile_of(along));
  }

  Preconditioning kind_;
  Matrix<Accumulator> Q_;
  Matrix<Accumulator> U_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
