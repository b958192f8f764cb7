// The user's matrix as the low-rank algorithms see it: finite, and scaled by a power of two to a
// norm near 1, so that no square overflows or underflows. The matrix is not copied.
#pragma once

#include <cassert>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <sketchls/approx/probed_matrix.hpp>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>
#include <sketchls/operator/sparse.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The Frobenius norm, from the norms of the columns.
inline double total_norm(const Vector<double>& norms) { return norm(norms.data(), norms.size()); }

/// factor·A − L·Vᴴ, formed entry by entry, so that nothing cancels in its norm.
template <Number T>
class DifferenceBlocks final : public Blocks<T> {
 public:
  DifferenceBlocks(const Blocks<T>& A, RealOf<T> factor, const Matrix<T>& L, const Matrix<T>& V)
      : Blocks<T>(A.rows(), A.cols(), false),
        A_(&A),
        factor_(factor),
        L_(tile_of(L)),
        V_(tile_of(V)) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    Buffer<T> inner;
    const Tile<T> difference = scratch.tile(window.rows, window.cols);
    set_zero(difference);
    add_tile(difference, A_->block(window, inner), factor_);
    add_product(difference, L_.middle_rows(window.row, window.rows),
                V_.middle_rows(window.col, window.cols).adjoint(), -1);
    return difference;
  }

 private:
  const Blocks<T>* A_;
  RealOf<T> factor_;
  Tile<const T> L_;
  Tile<const T> V_;
};

template <Number T>
class ScaledMatrix {
  using Real = RealOf<T>;

 public:
  /// Reads A once, and throws std::invalid_argument if an entry or the norm is not finite. Unless
  /// it is matrix-free, A is a BlockOperator. The seed picks the probes of a matrix-free one.
  ScaledMatrix(std::string_view caller, std::shared_ptr<const Operator<T>> A, Seed seed = {})
      : A_(std::move(A)), adjoint_(A_->adjoint()), is_adjoint_of_tall_(rows() < cols()) {
    constexpr double headroom = 16;  // for the partial sums of a sketch
    const std::shared_ptr<const Operator<T>>& tall = is_adjoint_of_tall_ ? adjoint_ : A_;
    if (A_->shape().storage == Storage::matrix_free)
      probed_ = std::make_shared<ProbedMatrix<T>>(tall, seed);
    const double size = probed_ ? probed_->rough_norm() : total_norm(tall->column_norms());
    if (!is_finite(size) || size > (std::numeric_limits<Real>::max)() / headroom) {
      A_->require_finite(caller, RightHandSides<T>::none(rows()));
      fail(caller, "the norm of A is too close to overflow; scale A down");
    }
    scale_ = unit_scale(static_cast<Real>(size));
    norm_ = size * scale_;
  }

  [[nodiscard]] ScaledMatrix adjoint() const {
    ScaledMatrix result = *this;
    std::swap(result.A_, result.adjoint_);
    result.is_adjoint_of_tall_ = !is_adjoint_of_tall_;
    return result;
  }

  [[nodiscard]] Index rows() const { return A_->shape().rows; }
  [[nodiscard]] Index cols() const { return A_->shape().cols; }
  [[nodiscard]] const Operator<T>& unscaled() const { return *A_; }
  [[nodiscard]] bool is_matrix_free() const { return probed_ != nullptr; }

  /// Unless it is matrix-free.
  [[nodiscard]] const BlockOperator<T>& stored() const {
    assert(!is_matrix_free());
    return static_cast<const BlockOperator<T>&>(*A_);
  }

  /// This matrix is the user's times scale(), and norm() is its Frobenius norm. That of a
  /// matrix-free A is a rough estimate.
  [[nodiscard]] Real scale() const { return scale_; }
  [[nodiscard]] double norm() const { return norm_; }

  /// out = A·X.
  void multiply(Tile<T> out, ConstTile<T> X) const {
    assert(out.rows == rows() && X.rows == cols() && out.cols == X.cols);
    parallel_set_zero(out);
    const int exponent = std::ilogb(scale_);
    if (std::abs(exponent) < std::numeric_limits<Real>::max_exponent / 4) {
      return A_->multiply(out, X, scale_);
    }
    // Near either end of the range, half of the scaling must come before the products.
    auto scaled = zeros<Matrix<T>>(X.rows, X.cols);
    add_tile(tile_of(scaled), X, std::ldexp(Real(1), exponent / 2));
    A_->multiply(out, tile_of(scaled), std::ldexp(Real(1), exponent - exponent / 2));
  }

  /// The distance from A to a projection of it with this squared norm, by Pythagoras. Nothing if
  /// half of the digits would cancel.
  [[nodiscard]] std::optional<Distance> distance_to_projection(double square) const {
    const double total = norm_ * norm_;
    if (probed_ || total - square < std::sqrt(machine_epsilon<T>) * total) return std::nullopt;
    return Distance{std::sqrt(total - square)};
  }

  /// ‖A − L·Vᴴ‖_F. Visiting every entry of a large sparse A would cost far more than the rest of
  /// the work, so there the distance is that between sketches of the two. A `rough` one spares a
  /// matrix-free A any further product.
  [[nodiscard]] Distance distance_to(const Matrix<T>& L, const Matrix<T>& V, Seed seed,
                                     bool rough = false) const {
    if (probed_) {
      return is_adjoint_of_tall_ ? probed_->distance(scale_, V, L, rough)
                                 : probed_->distance(scale_, L, V, rough);
    }
    constexpr Index nonzeros = 8;
    constexpr Index always_affordable = Index{1} << 22;  // entries; a few milliseconds
    const double affordable =
        static_cast<double>(always_affordable + capped_product(most_probes, rows() + cols())) +
        nonzeros * A_->shape().entries;
    if (static_cast<double>(rows()) * static_cast<double>(cols()) <= affordable) {
      return {total_norm(column_norms(DifferenceBlocks<T>(stored().blocks(), scale_, L, V)))};
    }
    // The sketch mixes the stored lines, rows or columns, so that each is hashed only once.
    if (!stored().blocks().row_major()) return adjoint().distance_to(V, L, seed);
    const SparseSign<T> S(most_probes, rows(), private_seed(seed, 1), nonzeros);
    auto memory = zeros<Matrix<T>>(cols(), most_probes);
    const Tile<T> SA = tile_of(memory).transposed();
    stored().add_sketch(S, SA, 0);
    const double size =
        total_norm(column_norms(DifferenceBlocks<T>(DenseBlocks<T>(SA), scale_, S.apply(L), V)));
    return {.value = size, .estimated = true};
  }

 private:
  std::shared_ptr<const Operator<T>> A_;
  std::shared_ptr<const Operator<T>> adjoint_;
  bool is_adjoint_of_tall_;
  std::shared_ptr<const ProbedMatrix<T>> probed_;  // of the tall one
  Real scale_ = 1;
  double norm_ = 0;
};

/// It reads A in place, so A must outlive it unless A is an expression.
template <MatrixLike M>
ScaledMatrix<typename M::Scalar> scaled_matrix(std::string_view caller, const M& A) {
  return {caller, std::make_shared<decltype(operator_of(A))>(operator_of(A))};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
