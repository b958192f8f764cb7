// A large sparse problem with a planted null space, scales, ridge and heavy rows, drawn from one
// seed. Its x is known exactly.
#pragma once

#include <cmath>
#include <cstdint>
#include <random>
#include <sstream>
#include <string>
#include <vector>

#include "support/sparse_designs.hpp"

namespace support {

/// A = R·B·[I Z]·S for a well-conditioned B of full rank, whole numbers Z, and powers of two in the
/// diagonal R and S. So its dependences are exact in any type.
template <class T>
class PlantedSparse {
  using Sparse = Eigen::SparseMatrix<double>;

 public:
  enum class Null : std::uint8_t { none, copies, sums, dense };

  Eigen::SparseMatrix<T> A;
  Dense<T> x, b;
  Index rank = 0;
  double ridge = 0;

  explicit PlantedSparse(std::uint64_t seed) : engine_(seed) {
    Sparse half = base();
    rank = half.cols();
    half = half * dependences();
    spread_ = one_in(2) ? 0 : single ? 2 : 8;
    for (Index j = 0; j < half.cols(); ++j) half.col(j) *= std::ldexp(1.0, between(0, spread_));
    const Column<double> squares = half.cwiseAbs2().transpose() * Column<double>::Ones(half.rows());
    norm_spread_ =
        std::sqrt(squares.maxCoeff() / (squares.array() > 0).select(squares, 1e300).minCoeff());
    const bool is_wide = one_in(4);
    if (one_in(2)) ridge = std::ldexp(1.0, between(single ? -20 : -60, 2));
    is_wide ? plant_wide(half) : plant_tall(half);
  }

  /// A bound on how much rounding errors grow in x: the condition of B, times the spread of the
  /// columns' norms. Along a null vector that a ridge holds, the solver may lose four digits.
  [[nodiscard]] double condition() const {
    return std::max(256 * norm_spread_, ridge > 0 && null_ != Null::none ? 1e4 : 0);
  }

  [[nodiscard]] std::string description() const {
    std::ostringstream out;
    out << A.rows() << 'x' << A.cols() << ", rank " << rank << ", base " << base_ << ", null "
        << static_cast<int>(null_) << ", columns 2^" << spread_ << ", ridge " << ridge << ", "
        << dense_rows_ << " dense rows, " << heavy_rows_ << " heavy rows of 2^" << weight_;
    return out.str();
  }

 private:
  static constexpr bool single = std::is_same_v<Real<T>, float>;

  int between(Index low, Index high) {
    return static_cast<int>(low + static_cast<Index>(engine_() % (high - low + 1)));
  }
  bool one_in(int count) { return between(1, count) == 1; }

  Sparse base() {
    Design design;
    base_ = between(0, 2);
    const Index side = between(20, 40);
    const Index d = base_ == 2 ? 10 * side : side * side;
    if (base_ == 0) design.grid(side);
    if (base_ == 1) design.plate(side, 4);
    if (base_ == 2) design.mixed(2 * d, d);
    for (Index j = 0; j < d; j += 3) design.add(j, 1).end_row();
    dense_rows_ = one_in(3) ? between(1, 70) : 0;
    for (Index i = 0; i < dense_rows_; ++i) {
      for (Index j = between(0, 3); j < d; j += between(1, 3))
        design.add(j, between(0, 1) / 4.0 - 0.125);
      design.end_row();
    }
    return design.matrix();
  }

  Sparse dependences() {
    null_ = static_cast<Null>(between(0, 3));
    const Index count = null_ == Null::none    ? 0
                        : null_ == Null::dense ? between(1, 12)
                                               : between(1, one_in(2) ? 8 : 300);
    std::vector<Eigen::Triplet<double>> entries;
    entries.reserve(rank);
    for (int j = 0; j < rank; ++j) entries.emplace_back(j, j, 1);
    for (int j = 0; j < count; ++j) {
      const Index terms = null_ == Null::copies ? 1 : null_ == Null::sums ? 3 : rank / 2;
      for (Index t = 0; t < terms; ++t)
        entries.emplace_back(between(0, rank - 1), rank + j, one_in(2) ? 1 : -1);
    }
    Sparse Z(rank, rank + count);
    Z.setFromTriplets(entries.begin(), entries.end());
    return Z;
  }

  // With x = Aᴴy, the residual λ·y makes the gradient zero. To it come residuals that cancel
  // between the copies of a row, one of which may be heavy.
  void plant_tall(const Sparse& half) {
    const Index n = half.rows();
    const Eigen::SparseMatrix<Wide> light = KnownSparse<Wide>(half).A;
    Column<Wide> y = Column<Wide>::Zero(2 * n);
    y.head(n) = normal<Wide>(n, 1, engine_()) / std::ldexp(1.0, spread_);
    const Column<Wide> exact = light.adjoint() * y;
    Column<Wide> residual = ridge * y;
    Column<double> weights = Column<double>::Ones(2 * n);
    heavy_rows_ = one_in(3) ? between(1, 40) : 0;
    weight_ = between(single ? 12 : 22, single ? 20 : 60);
    for (Index k = 0; k < heavy_rows_; ++k)
      weights[n + between(0, n - 1 - dense_rows_)] = std::ldexp(1.0, weight_);
    const Dense<Wide> noise = normal<Wide>(n, 1, engine_()) * (one_in(4) ? 0.0 : 1.0);
    residual.head(n) += noise;
    residual.tail(n).array() -= noise.array() / weights.tail(n).array();
    const Eigen::SparseMatrix<Wide> whole = weights.cast<Wide>().asDiagonal() * light;
    finish(whole, exact, whole * exact + residual);
  }

  // The dependences are then among the equations.
  void plant_wide(const Sparse& half) {
    const Eigen::SparseMatrix<Wide> whole = KnownSparse<Wide>(half).A.adjoint();
    const Column<Wide> y = normal<Wide>(whole.rows(), 1, engine_()) / std::ldexp(1.0, spread_);
    const Column<Wide> exact = whole.adjoint() * y;
    finish(whole, exact, whole * exact + ridge * y);
  }

  using Wide = std::conditional_t<Eigen::NumTraits<T>::IsComplex, std::complex<double>, double>;

  void finish(const Eigen::SparseMatrix<Wide>& whole, const Column<Wide>& exact,
              const Column<Wide>& rhs) {
    A = whole.template cast<T>();
    x = exact.template cast<T>();
    b = rhs.template cast<T>();
  }

  std::mt19937_64 engine_;
  int base_ = 0;
  Null null_ = Null::none;
  int spread_ = 0;
  double norm_spread_ = 1;
  Index dense_rows_ = 0;
  Index heavy_rows_ = 0;
  int weight_ = 0;
};

}  // namespace support
