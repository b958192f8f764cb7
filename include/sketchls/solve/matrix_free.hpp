// A matrix that is known only by its products with vectors.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <sketchls/core/options.hpp>
#include <sketchls/solve/extremes.hpp>
#include <sketchls/solve/operator.hpp>
#include <string_view>

namespace sketchls {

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

template <MatrixFree M>
class MatrixFreeOperator final : public Operator<typename M::Scalar> {
  using T = typename M::Scalar;

 public:
  /// Throws unless the two products are adjoint, since a wrong adjoint would converge to a wrong x.
  MatrixFreeOperator(std::string_view caller, const M& A, std::uint64_t max_memory)
      : caller_(caller), A_(&A), n_(A.rows()), d_(A.cols()), max_memory_(max_memory) {
    if (n_ < 0 || d_ < 0) fail(caller, "A cannot have ", n_, " rows and ", d_, " columns");
    if (n_ == 0 || d_ == 0) return;
    const Vector<T> x = probe<T>(d_);
    Vector<T> Ax = multiply(x);
    const RealOf<T> size = norm(Ax.data(), n_);
    if (!is_finite(size) || size == 0) return;
    // y has a part along Ax, so that a wrong scale shows, and one across, for any other fault.
    Vector<T> y = probe<T>(n_);
    scale(y.data(), T(1 / (2 * norm(y.data(), n_))), n_);
    add_scaled(y.data(), Ax.data(), T(1 / size), n_);
    const T left = dot(y.data(), Ax.data(), n_);
    const T right = dot(multiply_adjoint(y).data(), x.data(), d_);
    const double slack = std::sqrt(machine_epsilon<T>) * static_cast<double>(size);
    if (!is_finite(right) || static_cast<double>(std::abs(left - right)) > 8 * slack) {
      fail(caller,
           "multiply_adjoint is not the adjoint of multiply: for some x and y, yᴴ(Ax) = ", left,
           " but (Aᴴy)ᴴx = ", right);
    }
  }

  [[nodiscard]] Shape shape() const override {
    constexpr double entries_in_a_row = 8;  // a guess at the cost of a product
    return {n_, d_, entries_in_a_row * static_cast<double>(n_), Storage::matrix_free};
  }

  [[nodiscard]] Matrix<T> sketch(const SparseSign<T>& S, const Blocks<T>& B,
                                 Index first_row) const override {
    auto SAB = zeros<Matrix<T>>(S.rows(), d_ + B.cols());
    for (Index j = 0; j < d_; j += per_line<T>) {
      const Matrix<T> part = columns(j, std::min<Index>(per_line<T>, d_ - j));
      add_rows(S, tile_of(SAB).middle_cols(j, part.cols()), DenseBlocks<T>(tile_of(part)),
               first_row);
    }
    add_rows(S, tile_of(SAB).middle_cols(d_, B.cols()), B, first_row);
    return SAB;
  }

  [[nodiscard]] Matrix<T> gram(const Blocks<T>& B, GramRequest /*request*/,
                               Watch* watch) const override {
    auto G = zeros<Matrix<T>>(d_, d_ + B.cols());
    for (Index j = 0; j < G.cols(); ++j) {
      const double fraction = static_cast<double>(j) / static_cast<double>(G.cols());
      if (watch != nullptr && !watch->proceed(fraction)) break;
      const Vector<T> product = multiply_adjoint(j < d_ ? column(j) : side(B, j - d_));
      std::copy_n(product.data(), d_, &G(0, j));
    }
    return G;
  }

  [[nodiscard]] TsqrFactor<T> reduce(const Blocks<T>& B, Watch* watch) const override {
    const double bytes = static_cast<double>(n_) * static_cast<double>(d_) * sizeof(T);
    if (bytes > static_cast<double>(max_memory_)) {
      fail(caller_, "the direct route must form A, which needs ", bytes / 1e9,
           " GB, but max_memory allows ", static_cast<double>(max_memory_) / 1e9, " GB");
    }
    const Matrix<T> whole = columns(0, d_);
    return reduce_blocks(DenseBlocks<T>(tile_of(whole)), B, watch);
  }

  [[nodiscard]] Pass<T> pass(const Blocks<T>& B, const Matrix<T>& X) const override {
    Pass<T> result(d_, X.cols());
    for (Index c = 0; c < X.cols(); ++c) {
      Vector<T> r = side(B, c);
      add_scaled(r.data(), multiply(X.col(c)).data(), T(-1), n_);
      const auto length = static_cast<double>(norm(r.data(), n_));
      result.squares[c] = length * length;
      std::copy_n(multiply_adjoint(r).data(), d_, &result.gradient(0, c));
    }
    return result;
  }

  void require_finite(std::string_view caller, const Blocks<T>& B) const override {
    detail::require_finite(caller, "b", B);
    for (Index j = 0; j < d_; ++j) {
      const Vector<T> entries = column(j);
      for (Index i = 0; i < n_; ++i) {
        if (!is_finite(entries[i])) fail_not_finite(caller, "A", i, j, entries[i]);
      }
    }
  }

 private:
  [[nodiscard]] Vector<T> sized(Vector<T> v, const char* name, Index size) const {
    if (v.size() != size) fail(caller_, name, " returned ", v.size(), " entries, not ", size);
    return v;
  }
  [[nodiscard]] Vector<T> multiply(const Vector<T>& x) const {
    return sized(A_->multiply(x), "multiply", n_);
  }
  [[nodiscard]] Vector<T> multiply_adjoint(const Vector<T>& y) const {
    return sized(A_->multiply_adjoint(y), "multiply_adjoint", d_);
  }
  [[nodiscard]] Vector<T> column(Index j) const { return multiply(Vector<T>::Unit(d_, j)); }

  [[nodiscard]] Matrix<T> columns(Index first, Index count) const {
    Matrix<T> part(n_, count);
    for (Index j = 0; j < count; ++j) std::copy_n(column(first + j).data(), n_, &part(0, j));
    return part;
  }

  // Column c of B, or zeros if B has none.
  [[nodiscard]] Vector<T> side(const Blocks<T>& B, Index c) const {
    auto b = zeros<Vector<T>>(n_, 1);
    Buffer<T> scratch;
    if (B.cols() > 0) copy_tile(tile_of(b), B.block({0, c, n_, 1}, scratch));
    return b;
  }

  std::string_view caller_;
  const M* A_;
  Index n_;
  Index d_;
  std::uint64_t max_memory_;
};

/// The operator for anything that a solver accepts as A.
template <OperatorLike M>
auto operator_for([[maybe_unused]] std::string_view caller, const M& A,
                  [[maybe_unused]] const Options& options) {
  if constexpr (MatrixLike<M>) {
    return operator_of(A);
  } else {
    return MatrixFreeOperator<M>(caller, A, options.max_memory);
  }
}

}  // namespace detail
}  // namespace sketchls
