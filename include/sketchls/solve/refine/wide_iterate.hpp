// The x of a wide problem, which is improved within the row space.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/factorization.hpp>
#include <sketchls/solve/refine/iterate.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// For a wide A: (AAᴴ + λI)·y = b and x = Aᴴy. Each step of y is added to x by the pass that
/// measures next, so x is refined itself and never formed from the whole of y (Björck's corrected
/// seminormal equations).
template <Number T>
class WideIterate final : public Iterate<T> {
 public:
  /// Keeps a reference to the factorization of Aᴴ, whose row space is the range of A.
  SKETCHLS_DETAIL_COLD WideIterate(const Problem<T>& adjoint, const Vector<double>& row_norms,
                                   const Factorization<T>& factorization)
      : Iterate<T>(adjoint, ridged_norms(row_norms, adjoint.options.ridge),
                   zeros<Matrix<T>>(adjoint.shape.rows, adjoint.posed().B.cols())),
        factorization_(&factorization),
        row_norms_(row_norms),
        inverse_scales_(inverses(this->scales)),
        b_(adjoint.shape.cols, this->X.cols()),
        y_(zeros<Matrix<T>>(b_.rows(), b_.cols())),
        pending_(y_),
        travelled_(Vector<double>::Zero(b_.cols())) {
    Buffer<T> scratch;
    if (b_.size() > 0) copy_tile(tile_of(b_), adjoint.posed().B.row_block(0, b_.rows(), scratch));
    unreached_ = b_;
    factorization_->project(b_);
    add_tile(tile_of(unreached_), tile_of(b_), -1);
  }

  Matrix<T> measure() override {
    Matrix<T> G = b_;
    if (!is_zero(y_.data(), y_.size())) {
      // As a pass over Aᴴ, x − Aᴴ·(−step) is the residual and A·x the gradient.
      this->problem.monitor.count_iteration();
      const DenseBlocks<T> x(tile_of(this->X));
      scale(pending_.data(), T(-1), pending_.size());
      const Pass<T> pass = this->problem.pass(RightHandSides<T>(x), pending_, tile_of(this->X));
      add_tile(tile_of(G), tile_of(pass.gradient), -1);
      pending_.setZero();
    }
    Matrix<T> residual = G;
    add_tile(tile_of(residual), tile_of(unreached_));
    this->subtract_ridge(G, y_);
    factorization_->project(G);
    for (Index c = 0; c < G.cols(); ++c) {
      RhsState& state = this->states[c];
      state.residual_square = abs_squared(column_norm(residual, c));
      state.b_norm = scaled_norm(&b_(0, c), inverse_scales_);
      state.x_norm = joint_norm(column_norm(this->X, c), this->root_ridge() * column_norm(y_, c));
      state.r_norm = residual_norm(&G(0, c));
    }
    return G;
  }

  void advance(Index c, const T* step, double /*gain*/) override {
    add_scaled(&y_(0, c), step, T(1), y_.rows());
    add_scaled(&pending_(0, c), step, T(1), y_.rows());
    travelled_[c] += scaled_norm(step, row_norms_);
  }

  /// How much longer than x the steps of y were. Rounding has moved x out of the row space by u
  /// times this.
  [[nodiscard]] double growth() const {
    double most = 0;
    for (Index c = 0; c < travelled_.size(); ++c) {
      if (travelled_[c] > 0) most = std::max<double>(most, travelled_[c] / column_norm(this->X, c));
    }
    return most;
  }

  /// As if A had unit rows.
  [[nodiscard]] double residual_norm(const T* gradient) const {
    return scaled_norm(gradient, inverse_scales_);
  }

  /// Whether no equation is further off than rounding explains. With a ridge the norms cannot tell,
  /// since an equation that the ridge dwarfs weighs much in them and little in x.
  [[nodiscard]] bool holds_each_equation(Index c, const T* gradient) const {
    const double tolerance = margin * default_rank_tolerance<T>(b_.rows());
    const double x_norm = column_norm(this->X, c);
    for (Index i = 0; i < b_.rows() && this->root_ridge() > 0; ++i) {
      const double size = static_cast<double>(std::abs(b_(i, c))) + row_norms_[i] * x_norm;
      if (static_cast<double>(std::abs(gradient[i])) > tolerance * size) return false;
    }
    return true;
  }

  /// Whether the part of b that was set aside is orthogonal to the range of A itself. With a small
  /// residual in the rest, that makes x a minimiser of the whole problem. It may take a pass.
  SKETCHLS_DETAIL_COLD [[nodiscard]] bool sets_aside_rightly() const {
    if (is_zero(unreached_.data(), unreached_.size())) return true;
    const Vector<double> sizes = this->problem.request.rule.scales(row_norms_);
    const double tolerance = margin * std::max<double>(this->problem.request.rule.tolerance,
                                                       default_rank_tolerance<T>(b_.rows()));
    const Vector<double> squares = this->problem.product_pass(unreached_).squares;
    for (Index c = 0; c < b_.cols(); ++c) {
      const double size = scaled_norm(&unreached_(0, c), sizes) + scaled_norm(&b_(0, c), sizes);
      if (std::sqrt(squares[c]) > tolerance * size) return false;
    }
    return true;
  }

 private:
  /// Over the rank tolerance, which was measured on a sketch or in a mixture.
  static constexpr double margin = 16;

  const Factorization<T>* factorization_;
  Vector<double> row_norms_;
  Vector<double> inverse_scales_;
  /// The parts of b in the range and outside it.
  Matrix<T> b_;
  Matrix<T> unreached_;
  Matrix<T> y_;
  Matrix<T> pending_;
  Vector<double> travelled_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
