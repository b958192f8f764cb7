// A = S − u·vᴴ, for any operator S. A sparse matrix is centred in this way without being filled in,
// and the adjoint has the same form.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <sketchls/operator/sparse.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class RankOneUpdate final : public BlockOperator<T> {
 public:
  /// `entries` are those of A itself, which only the direct route reads. The subtraction must not
  /// cancel much. `is_projection` tells that it makes the columns orthogonal to u.
  RankOneUpdate(std::shared_ptr<const Blocks<T>> entries, std::shared_ptr<const Operator<T>> S,
                Vector<T> u, Vector<T> v, bool is_projection)
      : BlockOperator<T>(entries),
        entries_(std::move(entries)),
        S_(std::move(S)),
        u_(std::move(u)),
        v_(std::move(v)),
        is_projection_(is_projection) {}

  [[nodiscard]] Shape shape() const override {
    Shape whole = S_->shape();
    whole.entries += static_cast<double>(whole.rows);
    return whole;
  }

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             std::optional<Tile<T>> residual) const override {
    Matrix<T> R = written_out(B, 0);
    for (Index c = 0; c < X.cols(); ++c)
      add_scaled(&R(0, c), u_.data(), dot(v_.data(), &X(0, c), v_.size()), u_.size());
    const DenseBlocks<T> shifted(tile_of(R));
    Pass<T> result = S_->pass(RightHandSides<T>(shifted), X, tile_of(R));
    subtract_adjoint_term(tile_of(result.gradient), tile_of(R));
    if (residual) copy_tile(*residual, tile_of(R));
    return result;
  }

  void multiply(Tile<T> out, ConstTile<T> X, RealOf<T> factor) const override {
    S_->multiply(out, X, factor);
    parallel_add_product(out, tile_of(u_), tile_of(product<T>(tile_of(v_).adjoint(), X)), -factor);
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override {
    return std::make_unique<RankOneUpdate>(std::make_shared<AdjointBlocks<T>>(entries_),
                                           S_->adjoint(), v_, u_, false);
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> for_many_passes(
      std::uint64_t bytes) const override {
    auto faster = S_->for_many_passes(bytes);
    return faster ? std::make_unique<RankOneUpdate>(entries_, std::move(faster), u_, v_,
                                                    is_projection_)
                  : nullptr;
  }

  /// That of S. The update would fill it, and costs conjugate gradients about two steps.
  [[nodiscard]] std::optional<NormalMatrix<T>> normal_matrix(
      const NormalRequest& request) const override {
    return S_->normal_matrix(request);
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> bordered() const override {
    if (!is_projection_ || !S_->has_sparse_rows()) return nullptr;
    const auto rows = S_->sparse_rows();
    RowBuilder<T> whole(v_.size() + 1);
    // A column as long as the others keeps the squares of all within range.
    const RealOf<T> factor =
        static_cast<RealOf<T>>(largest_of(S_->column_norms())) / norm(u_.data(), u_.size());
    for (Index i = 0; i < u_.size(); ++i) {
      whole.add_entries(rows.view, i, 1);
      whole.add(v_.size(), factor * u_[i]);
      whole.end_row();
    }
    return std::make_unique<SparseOperator<T, int>>(whole.finish());
  }

  [[nodiscard]] Vector<double> column_norms() const override {
    Vector<double> norms = S_->column_norms();
    const auto length = static_cast<double>(norm(u_.data(), u_.size()));
    if (length == 0) return norms;
    const Matrix<T> direction = u_ / static_cast<RealOf<T>>(length);
    const DenseBlocks<T> along(tile_of(direction));
    const Matrix<T> parts =
        S_->pass(RightHandSides<T>(along), zeros<Matrix<T>>(v_.size(), 1), std::nullopt).gradient;
    for (Index j = 0; j < norms.size(); ++j) {
      // The update changes only the column's part along u. What lies across u is a difference of
      // squares, so it is known to half the digits, and must not be taken for none.
      const double cosine = norms[j] > 0 ? std::abs(Double<T>(parts(j))) / norms[j] : 0;
      const double across =
          norms[j] * std::sqrt(std::max<double>(1 - cosine * cosine, machine_epsilon<T>));
      norms[j] = joint_norm(across, std::abs(Double<T>(parts(j)) - length * Double<T>(v_[j])));
    }
    return norms;
  }

  [[nodiscard]] Matrix<T> sketch(const SparseSign<T>& sketch, const RightHandSides<T>& B,
                                 Index first_row) const override {
    Matrix<T> SAB = S_->sketch(sketch, B, first_row);
    auto Su = zeros<Matrix<T>>(sketch.rows(), 1);
    const DenseBlocks<T> u(tile_of(u_));
    add_rows(sketch, tile_of(Su), static_cast<const Blocks<T>&>(u), first_row);
    parallel_add_product(tile_of(SAB).middle_cols(0, v_.size()), tile_of(Su), tile_of(v_).adjoint(),
                         -1);
    return SAB;
  }

  void add_sketch(const SparseSign<T>& S, Tile<T> SA, Index first_row) const override {
    add_tile(SA, tile_of(sketch(S, RightHandSides<T>::none(u_.size()), first_row)));
  }

  [[nodiscard]] Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& request,
                               Watch* watch) const override {
    const Index d = v_.size();
    const Index m = B.cols();
    Matrix<T> sides = written_out(B, 1);
    std::copy_n(u_.data(), u_.size(), sides.data() + m * sides.rows());
    const DenseBlocks<T> beside(tile_of(sides));
    Matrix<T> G = S_->gram(RightHandSides<T>(beside), request, watch);
    const Vector<T> Su = G.col(d + m);  // Sᴴu, and below it Aᴴu
    subtract_adjoint_term(tile_of(G).middle_cols(d, m + 1), tile_of(sides));
    const T* Au = G.data() + (d + m) * d;
    for (Index j = 0; j < d; ++j) {
      add_scaled(&G(0, j), Su.data(), -conjugate(v_[j]), j + 1);
      add_scaled(&G(0, j), v_.data(), -conjugate(Au[j]), j + 1);
    }
    G.conservativeResize(Eigen::NoChange, d + m);
    return G;
  }

 private:
  // With room for that many more columns.
  static Matrix<T> written_out(const Blocks<T>& B, Index extra_cols) {
    Matrix<T> copy(B.rows(), B.cols() + extra_cols);
    const Chunks chunks(B.rows(), least_task_entries);
    parallel_for<Buffer<T>>(chunks.count(), [&](Buffer<T>& scratch, Index c) {
      copy_tile(tile_of(copy).block(chunks.begin(c), 0, chunks.size(c), B.cols()),
                B.row_block(chunks.begin(c), chunks.size(c), scratch));
    });
    return copy;
  }

  // From G = Sᴴ·Y to Aᴴ·Y.
  void subtract_adjoint_term(Tile<T> G, ConstTile<T> Y) const {
    for (Index c = 0; c < G.cols && G.rows > 0; ++c)
      add_scaled(&G(0, c), v_.data(), -dot(u_.data(), &Y(0, c), u_.size()), G.rows);
  }

  std::shared_ptr<const Blocks<T>> entries_;
  std::shared_ptr<const Operator<T>> S_;
  Vector<T> u_;
  Vector<T> v_;
  bool is_projection_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
