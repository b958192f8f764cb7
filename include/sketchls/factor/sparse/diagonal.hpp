// Preconditioning by the diagonal of AᴴA + λI, which amounts to giving A unit columns.
#pragma once

#include <cmath>
#include <sketchls/factor/preconditioner.hpp>
#include <sketchls/linalg/dense/scaling.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class Diagonal final : public Preconditioner<T> {
 public:
  /// From the inverse norms of the columns. A column with a 0 is left out of the problem.
  explicit Diagonal(const Vector<double>& inverse_norms) : factors_(inverse_norms) {}

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    Preconditioned<T> result{Matrix<T>(G.rows(), G.cols()), Vector<double>(G.cols())};
    for_each_column(G, [&](Index c) {
      for (Index j = 0; j < G.rows(); ++j) {
        result.steps(j, c) = static_cast<T>(factors_[j] * (factors_[j] * Double<T>(G(j, c))));
      }
      result.norms[c] = scaled_norm(&G(0, c), factors_);
    });
    return result;
  }

  [[nodiscard]] Preconditioning kind() const override { return Preconditioning::diagonal; }

 private:
  Vector<double> factors_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
