// Frobenius norms of a matrix that is known only by its products. For a Gaussian vector ω, ‖Aω‖² is
// ‖A‖_F² on average (Girard; Hutchinson).
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <sketchls/kernel/sketch/entries.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>
#include <sketchls/operator/operator.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A seed whose sketches are independent of those that the user makes from `seed`.
inline Seed private_seed(Seed seed, std::uint64_t use) {
  return {RandomBits(seed, Stream::low_rank)(use)};
}

/// Fills G with the columns of an endless Gaussian matrix, from number `first` on. The real and the
/// imaginary parts each have variance 1.
template <Number T>
void fill_gaussian(Tile<T> G, Seed seed, Index first = 0) {
  const NormalEntries entries(seed);
  parallel_for(G.cols, [&](Index j) {
    entries.fill(reinterpret_cast<RealOf<T>*>(&G(0, j)), 0, G.rows * parts<T>, first + j);
  });
}

struct Distance {
  double value = 0;
  bool estimated = false;
};

/// With this many probes, a norm has a standard deviation of 1/√(2·probes) = 4.4 % at worst.
inline constexpr Index most_probes = 256;

/// It keeps the products of A with one batch of probes. If A has few columns, the probes are the
/// axes, and the norms are exact.
template <Number T>
class ProbedMatrix {
 public:
  ProbedMatrix(std::shared_ptr<const Operator<T>> A, Seed seed)
      : A_(std::move(A)),
        seed_(private_seed(seed, 2)),
        is_exact_(A_->shape().cols <= 2 * batch),
        images_(times(probes(0))) {}

  /// To within 12 %, as a standard deviation.
  [[nodiscard]] double rough_norm() const {
    return root_of_mean(leading_norms(images_, images_.cols()));
  }

  /// ‖factor·A − L·Vᴴ‖_F. A rough one needs no product with A. Otherwise more probes are taken for
  /// as long as their lengths scatter, which they do only if the difference has a low rank.
  [[nodiscard]] Distance distance(RealOf<T> factor, const Matrix<T>& L, const Matrix<T>& V,
                                  bool rough) const {
    Vector<double> lengths;
    do {
      const Matrix<T> omega = probes(lengths.size());
      Matrix<T> difference = lengths.size() == 0 ? copy_of(images_) : times(omega);
      scale(difference.data(), T(factor), difference.size());
      parallel_add_product(tile_of(difference), tile_of(L),
                           tile_of(product<T>(tile_of(V).adjoint(), tile_of(omega))), -1);
      lengths.conservativeResize(lengths.size() + omega.cols());
      lengths.tail(omega.cols()) = leading_norms(difference, omega.cols());
    } while (!rough && !is_exact_ && lengths.size() < most_probes && scatter_too_much(lengths));
    return {.value = root_of_mean(lengths), .estimated = !is_exact_};
  }

 private:
  static constexpr Index batch = 32;

  [[nodiscard]] Matrix<T> probes(Index first) const {
    const Index d = A_->shape().cols;
    if (is_exact_) return Matrix<T>::Identity(d, d);
    Matrix<T> omega(d, batch);
    fill_gaussian(tile_of(omega), seed_, first);
    return omega;
  }

  [[nodiscard]] Matrix<T> times(const Matrix<T>& X) const {
    auto images = zeros<Matrix<T>>(A_->shape().rows, X.cols());
    A_->multiply(tile_of(images), tile_of(X), 1);
    return images;
  }

  [[nodiscard]] double root_of_mean(const Vector<double>& lengths) const {
    const double total = norm(lengths.data(), lengths.size());
    return is_exact_ ? total : total / std::sqrt(static_cast<double>(lengths.size() * parts<T>));
  }

  static bool scatter_too_much(const Vector<double>& lengths) {
    // Half of the promised deviation, since the scatter is itself an estimate.
    constexpr double most_deviation = 0.022;
    const double mean = lengths.mean();
    return (lengths.array() - mean).matrix().norm() >
           most_deviation * mean * static_cast<double>(lengths.size());
  }

  std::shared_ptr<const Operator<T>> A_;
  Seed seed_;
  bool is_exact_;
  Matrix<T> images_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
