// Preconditioning by a sparse triangular factor: incomplete or sampled.
#pragma once

#include <cmath>
#include <sketchls/factor/preconditioner.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// M⁻¹ = S·(L·D·Lᴴ)⁻¹·Sᴴ, where S is diagonal and L is unit lower triangular in the order of the
/// pivots. Rows keep the numbers of A's columns, and with them whatever locality those have.
template <Number T>
class SparseFactor final : public Preconditioner<T> {
  using Accumulator = Double<T>;

 public:
  struct Pivot {
    int col;
    /// The number of entries of L below it.
    int count;
  };
  /// What an entry of L takes.
  static constexpr double entry_bytes = sizeof(Accumulator) + sizeof(int);

  SparseFactor(Preconditioning kind, Index d) : scales(d), inverse_pivots(d), kind_(kind) {
    pivots.reserve(d);
  }

  /// The diagonals of S and of D⁻¹.
  Vector<Accumulator> scales;
  Vector<double> inverse_pivots;
  std::vector<Pivot> pivots;
  /// The columns of L, one after another.
  std::vector<int> rows;
  std::vector<Accumulator> values;

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    const Index d = G.rows();
    Preconditioned<T> result{Matrix<T>(d, G.cols()), Vector<double>(G.cols())};
    for_each_column(G, [&](Index c) {
      // A step in double precision is worked out where it will stay.
      Vector<Accumulator> memory(std::is_same_v<T, Accumulator> ? 0 : d);
      Accumulator* y = memory.data();
      if constexpr (std::is_same_v<T, Accumulator>) y = &result.steps(0, c);
      for (Index j = 0; j < d; ++j) y[j] = conjugate(scales[j]) * Accumulator(G(j, c));
      result.norms[c] = std::sqrt(forward(y));
      backward(y);
      for (Index j = 0; j < d; ++j) result.steps(j, c) = static_cast<T>(scales[j] * y[j]);
    });
    return result;
  }

  [[nodiscard]] Preconditioning kind() const override { return kind_; }

 private:
  // y = D⁻¹L⁻¹·y. Returns yᴴ·(LDLᴴ)⁻¹·y for the y that it was given.
  double forward(Accumulator* y) const {
    const int* row = rows.data();
    const Accumulator* value = values.data();
    for (const auto [col, count] : pivots) {
      const Accumulator known = y[col];
      for (int e = 0; e < count; ++e) y[*row++] -= *value++ * known;
    }
    double square = 0;
    for (Index j = 0; j < inverse_pivots.size(); ++j) {
      square += inverse_pivots[j] * abs_squared(y[j]);
      y[j] *= inverse_pivots[j];
    }
    return square;
  }

  // y = L⁻ᴴ·y.
  void backward(Accumulator* y) const {
    const int* row = rows.data() + rows.size();
    const Accumulator* value = values.data() + values.size();
    for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
      Accumulator sum = y[pivot->col];
      for (int e = 0; e < pivot->count; ++e) sum -= conjugate(*--value) * y[*--row];
      y[pivot->col] = sum;
    }
  }

  Preconditioning kind_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
