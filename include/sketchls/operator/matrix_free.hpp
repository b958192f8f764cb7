// A matrix that is known only by its products with vectors.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <sketchls/core/options.hpp>
#include <sketchls/operator/dense.hpp>
#include <sketchls/operator/sparse.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI {

/// A linear map given by multiply(x) = A·x and multiply_adjoint(y) = Aᴴ·y. Both are called on the
/// caller's thread only.
template <class M>
concept MatrixFree = Number<typename M::Scalar> &&
                     requires(const M& A, const detail::Vector<typename M::Scalar>& v) {
                       { A.rows() } -> std::convertible_to<Index>;
                       { A.cols() } -> std::convertible_to<Index>;
                       { A.multiply(v) } -> std::convertible_to<detail::Vector<typename M::Scalar>>;
                       {
                         A.multiply_adjoint(v)
                       } -> std::convertible_to<detail::Vector<typename M::Scalar>>;
                     };

/// What the iterative solvers accept as A.
template <class M>
concept OperatorLike = MatrixLike<M> || MatrixFree<M>;

namespace detail {

/// One of the user's two products, with its name and the size of its result.
template <Number T>
struct Product {
  std::function<Vector<T>(const Vector<T>&)> function;
  const char* name;
  Index size;
};

/// These two keep a reference to A.
template <MatrixFree M, Number T = typename M::Scalar>
Product<T> forward_product(const M& A) {
  return {[&A](const Vector<T>& x) -> Vector<T> { return A.multiply(x); }, "multiply",
          static_cast<Index>(A.rows())};
}

template <MatrixFree M, Number T = typename M::Scalar>
Product<T> backward_product(const M& A) {
  return {[&A](const Vector<T>& y) -> Vector<T> { return A.multiply_adjoint(y); },
          "multiply_adjoint", static_cast<Index>(A.cols())};
}

template <Number T>
class MatrixFreeOperator final : public Operator<T> {
 public:
  MatrixFreeOperator(std::string_view caller, Product<T> forward, Product<T> backward,
                     std::uint64_t max_memory)
      : caller_(caller),
        forward_(std::move(forward)),
        backward_(std::move(backward)),
        n_(forward_.size),
        d_(backward_.size),
        max_memory_(max_memory) {
    if (n_ < 0 || d_ < 0) fail(caller, "A cannot have ", n_, " rows and ", d_, " columns");
  }

  [[nodiscard]] Vector<T> times(const Vector<T>& x) const { return apply(forward_, x); }
  [[nodiscard]] Vector<T> times_adjoint(const Vector<T>& y) const { return apply(backward_, y); }

  /// Throws unless the two products are adjoint, since a wrong adjoint would converge to a wrong x.
  void require_adjoint() const {
    if (n_ == 0 || d_ == 0) return;
    const Vector<T> x = probe<T>(d_);
    Vector<T> Ax = apply(forward_, x);
    const RealOf<T> size = norm(Ax.data(), n_);
    if (!is_finite(size) || size == 0) return;
    // y has a part along Ax, so that a wrong scale shows, and one across, for any other fault.
    Vector<T> y = probe<T>(n_);
    scale(y.data(), T(1 / (2 * norm(y.data(), n_))), n_);
    add_scaled(y.data(), Ax.data(), T(1 / size), n_);
    const T left = dot(y.data(), Ax.data(), n_);
    const T right = dot(apply(backward_, y).data(), x.data(), d_);
    const double slack = std::sqrt(machine_epsilon<T>) * static_cast<double>(size);
    if (!is_finite(right) || static_cast<double>(std::abs(left - right)) > 8 * slack) {
      fail(caller_, "multiply_adjoint is not the adjoint of multiply: for some x and y, y",
           adjoint_sign, "(Ax) = ", left, " but (A", adjoint_sign, "y)", adjoint_sign,
           "x = ", right);
    }
  }

  [[nodiscard]] Shape shape() const override {
    constexpr double entries_in_a_row = 8;  // a guess at the cost of a product
    return {n_, d_, entries_in_a_row * static_cast<double>(n_), Storage::matrix_free};
  }

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             std::optional<Tile<T>> residual) const override {
    Pass<T> result(d_, X.cols());
    for (Index c = 0; c < X.cols(); ++c) {
      Vector<T> r = column_of(B, c);
      add_scaled(r.data(), apply(forward_, X.col(c)).data(), T(-1), n_);
      result.squares[c] = abs_squared(static_cast<double>(norm(r.data(), n_)));
      std::copy_n(apply(backward_, r).data(), d_, &result.gradient(0, c));
      if (residual) copy_tile(residual->middle_cols(c, 1), tile_of(r));
    }
    return result;
  }

  void multiply(Tile<T> out, ConstTile<T> X, RealOf<T> factor) const override {
    for (Index c = 0; c < X.cols; ++c) {
      const Vector<T> image = apply(forward_, column_of(DenseBlocks<T>(X), c));
      add_tile(out.middle_cols(c, 1), tile_of(image), factor);
    }
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override {
    return std::make_unique<MatrixFreeOperator>(caller_, backward_, forward_, max_memory_);
  }

  [[nodiscard]] Vector<double> column_norms() const override {
    constexpr Index probes = 16;
    Vector<double> norms = Vector<double>::Zero(d_);
    for (Index p = 0; p < probes; ++p) {
      const Vector<T> image = apply(backward_, probe<T>(n_, 1, p));
      for (Index j = 0; j < d_; ++j)
        norms[j] = joint_norm(norms[j], std::abs(Double<T>(image[j])) / std::sqrt(double{probes}));
    }
    // The estimates scatter by up to a factor of two, which would spoil columns that are alike.
    std::vector<double> sorted(norms.begin(), norms.end());
    if (!all_finite(norms.data(), d_)) return norms;
    std::nth_element(sorted.begin(), sorted.begin() + d_ / 2, sorted.end());
    for (double& size : norms)
      size = size > sorted[d_ / 2] / 2 && size < 2 * sorted[d_ / 2] ? sorted[d_ / 2] : size;
    return norms;
  }

  [[nodiscard]] Matrix<T> sketch(const SparseSign<T>& S, const RightHandSides<T>& B,
                                 Index first_row) const override {
    auto SAB = zeros<Matrix<T>>(S.rows(), d_ + B.cols());
    const auto add = [&](const Blocks<T>& part, Index first) {
      add_rows(S, tile_of(SAB).middle_cols(first, part.cols()), part, first_row);
    };
    for_each_panel(*this, per_line<T>, [&](const Matrix<T>& panel, Index first) {
      add(DenseBlocks<T>(tile_of(panel)), first);
    });
    add(B, d_);
    return SAB;
  }

  [[nodiscard]] Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& /*request*/,
                               Watch* watch) const override {
    auto G = zeros<Matrix<T>>(d_, d_ + B.cols());
    for (Index j = 0; j < G.cols(); ++j) {
      const double fraction = static_cast<double>(j) / static_cast<double>(G.cols());
      if (watch != nullptr && !watch->proceed(fraction)) break;
      std::copy_n(apply(backward_, column_beside(B, j)).data(), d_, &G(0, j));
    }
    return G;
  }

  [[nodiscard]] ReducedRows<T> reduce(const RightHandSides<T>& B, Index kept,
                                      Watch* watch) const override {
    const Matrix<T> A = dense_rows(RightHandSides<T>::none(n_));
    return operator_of(A).reduce(B, kept, watch);
  }

  [[nodiscard]] Matrix<T> dense_rows(const RightHandSides<T>& B) const override {
    const double bytes = static_cast<double>(n_) * static_cast<double>(d_) * sizeof(T);
    if (bytes > static_cast<double>(max_memory_)) {
      fail(caller_, "the direct route must form A, which needs ", bytes / 1e9,
           " GB, but max_memory allows ", static_cast<double>(max_memory_) / 1e9, " GB");
    }
    Matrix<T> rows(n_, d_ + B.cols());
    for (Index j = 0; j < rows.cols(); ++j) rows.col(j) = column_beside(B, j);
    return rows;
  }

  void require_finite(std::string_view caller, const RightHandSides<T>& B) const override {
    detail::require_finite(caller, "b", B);
    for_each_panel(*this, 1, [&](const Matrix<T>& column, Index j) {
      for (Index i = 0; i < n_; ++i) {
        if (!is_finite(column(i))) fail_not_finite(caller, "A", i, j, column(i));
      }
    });
  }

 private:
  [[nodiscard]] Vector<T> apply(const Product<T>& product, const Vector<T>& v) const {
    Vector<T> image = product.function(v);
    if (image.size() != product.size) {
      fail(caller_, product.name, " returned ", image.size(), " entries, not ", product.size);
    }
    return image;
  }

  // Column j of [A B].
  [[nodiscard]] Vector<T> column_beside(const Blocks<T>& B, Index j) const {
    return j < d_ ? apply(forward_, Vector<T>::Unit(d_, j)) : column_of(B, j - d_);
  }

  static Vector<T> column_of(const Blocks<T>& M, Index j) {
    Vector<T> column(M.rows());
    Buffer<T> scratch;
    copy_tile(tile_of(column), M.block({0, j, M.rows(), 1}, scratch));
    return column;
  }

  std::string_view caller_;
  Product<T> forward_;
  Product<T> backward_;
  Index n_;
  Index d_;
  std::uint64_t max_memory_;
};

}  // namespace detail
}  // namespace sketchls::inline SKETCHLS_ABI
