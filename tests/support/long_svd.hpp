// An SVD in long double that stays accurate when the rows or the columns are graded: one-sided
// Jacobi after pivoted QR (Drmač and Veselić, "New fast and accurate Jacobi SVD algorithm I").
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "support/least_squares.hpp"

namespace support {

/// xᴴy. Plain loops are several times faster than Eigen's in a build that is not optimised.
template <class L>
L inner_product(const L* x, const L* y, Index n) {
  L sum = 0;
  for (Index i = 0; i < n; ++i) sum += Eigen::numext::conj(x[i]) * y[i];
  return sum;
}

template <class L>
void add_multiple(L* y, const L* x, L factor, Index n) {
  for (Index i = 0; i < n; ++i) y[i] += factor * x[i];
}

template <class L>
long double sum_of_squares(const L* x, Index n) {
  const auto* reals = reinterpret_cast<const long double*>(x);
  return inner_product(reals, reals, Eigen::NumTraits<L>::IsComplex ? 2 * n : n);
}

/// |x|ᵀ|y|, within a factor of two: the scale of the rounding error in xᴴy.
template <class L>
long double absolute_product(const L* x, const L* y, Index n) {
  const auto size = [](const L& z) { return std::abs(std::real(z)) + std::abs(std::imag(z)); };
  long double sum = 0;
  for (Index i = 0; i < n; ++i) sum += size(x[i]) * size(y[i]);
  return sum;
}

/// M·Π = Q·R for M of full column rank, by Householder reflections with the row and column
/// interchanges of Powell and Reid. It is backward stable row by row and column by column.
template <class L>
class LongQr {
 public:
  explicit LongQr(Dense<L> M)
      : V_(std::move(M)), R_(Dense<L>::Zero(cols(), cols())), row_(rows()), col_(cols()) {
    std::iota(row_.begin(), row_.end(), 0);
    std::iota(col_.begin(), col_.end(), 0);
    for (Index k = 0; k < cols(); ++k) {
      bring_pivot_to(k);
      L* v = &V_(k, k);
      const long double size = std::sqrt(sum_of_squares(v, rows() - k));
      if (size == 0) throw std::logic_error("the reference needs full column rank");
      const L diagonal = -size * v[0] / std::abs(v[0]);
      v[0] -= diagonal;
      V_.col(k).tail(rows() - k) /= std::sqrt(sum_of_squares(v, rows() - k));
      for (Index j = k + 1; j < cols(); ++j) reflect(k, &V_(0, j));
      for (Index i = 0; i < k; ++i) R_(i, col_[k]) = V_(i, k);
      R_(k, col_[k]) = diagonal;
    }
  }

  [[nodiscard]] Index rows() const { return V_.rows(); }
  [[nodiscard]] Index cols() const { return V_.cols(); }

  /// R·Πᵀ.
  [[nodiscard]] const Dense<L>& factor() const { return R_; }

  /// Qᴴ·b, with the square Q.
  [[nodiscard]] Column<L> to_basis(const Column<L>& b) const {
    Column<L> c(rows());
    for (Index i = 0; i < rows(); ++i) c[i] = b[row_[i]];
    for (Index k = 0; k < cols(); ++k) reflect(k, c.data());
    return c;
  }

  /// Q·c.
  [[nodiscard]] Column<L> from_basis(Column<L> c) const {
    for (Index k = cols() - 1; k >= 0; --k) reflect(k, c.data());
    Column<L> b(rows());
    for (Index i = 0; i < rows(); ++i) b[row_[i]] = c[i];
    return b;
  }

 private:
  void bring_pivot_to(Index k) {
    Index j = k;
    long double largest = 0;
    for (Index c = k; c < cols(); ++c) {
      const long double size = sum_of_squares(&V_(k, c), rows() - k);
      if (size > largest) j = c, largest = size;
    }
    V_.col(k).swap(V_.col(j));
    std::swap(col_[k], col_[j]);
    Index i = 0;
    V_.col(k).tail(rows() - k).cwiseAbs2().maxCoeff(&i);
    V_.row(k).swap(V_.row(k + i));
    std::swap(row_[k], row_[k + i]);
  }

  void reflect(Index k, L* x) const {
    const Index n = rows();
    const L* v = &V_(0, k);
    add_multiple(x + k, v + k, -2.0L * inner_product(v + k, x + k, n - k), n - k);
  }

  Dense<L> V_;
  Dense<L> R_;
  std::vector<Index> row_;
  std::vector<Index> col_;
};

/// Rotates the columns of X until they are orthogonal, and returns the product of the rotations.
template <class L>
Dense<L> one_sided_jacobi(Dense<L>& X) {
  constexpr int most_sweeps = 60;  // about six are needed
  const Index r = X.cols();
  const long double tolerance =
      (4 + std::sqrt(static_cast<long double>(r))) * std::numeric_limits<long double>::epsilon();
  Dense<L> J = Dense<L>::Identity(r, r);
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    bool rotated = false;
    for (Index q = 1; q < r; ++q) {
      for (Index p = 0; p < q; ++p) {
        const long double pp = sum_of_squares(&X(0, p), r);
        const long double qq = sum_of_squares(&X(0, q), r);
        const L pq = inner_product(&X(0, p), &X(0, q), r);
        const long double overlap = std::abs(pq);
        // The usual bound, √(pp·qq), would leave the small entries of graded vectors inaccurate.
        if (overlap <= tolerance * std::min(pp, qq)) continue;
        if (overlap <= tolerance * absolute_product(&X(0, p), &X(0, q), r)) continue;
        rotated = true;
        const long double zeta = (qq - pp) / (2 * overlap);
        const long double t = std::copysign(1 / (std::abs(zeta) + std::hypot(1.0L, zeta)), zeta);
        const long double c = 1 / std::hypot(1.0L, t);
        const L s = c * t * pq / overlap;
        const L s_conjugate = Eigen::numext::conj(s);
        for (Dense<L>* M : {&X, &J}) {
          L* x = &(*M)(0, p);
          L* y = &(*M)(0, q);
          for (Index i = 0; i < r; ++i) {
            const L old = x[i];
            x[i] = c * old - s_conjugate * y[i];
            y[i] = s * old + c * y[i];
          }
        }
      }
    }
    if (!rotated) return J;
  }
  throw std::logic_error("the reference's Jacobi sweeps did not converge");
}

/// A = F·G, where F has full column rank and G has full row rank, so the rank is known.
/// An empty factor stands for the identity.
template <class L>
struct RankFactors {
  Dense<L> F;
  Dense<L> G;

  [[nodiscard]] Dense<L> product() const {
    if (F.size() == 0 || G.size() == 0) return F.size() == 0 ? G : F;
    Dense<L> A = Dense<L>::Zero(F.rows(), G.cols());
    for (Index j = 0; j < G.cols(); ++j) {
      for (Index k = 0; k < G.rows(); ++k) {
        if (G(k, j) != L(0)) add_multiple(&A(0, j), &F(0, k), G(k, j), F.rows());
      }
    }
    return A;
  }
};

/// A = U·Σ·Vᴴ, for least squares with a ridge λ.
template <class L>
class LongSvd {
 public:
  LongSvd(const RankFactors<L>& A, long double ridge)
      : row_space_(A.G.size() > 0 ? std::optional(LongQr<L>(A.G.adjoint())) : std::nullopt),
        range_(row_space_ ? RankFactors<L>{A.F, row_space_->factor().adjoint()}.product() : A.F),
        W_(range_.factor().adjoint()),
        J_(one_sided_jacobi(W_)),
        sigma_(rank()),
        damping_(rank()),
        ridge_(ridge) {
    for (Index j = 0; j < rank(); ++j) {
      sigma_[j] = W_.col(j).norm();
      W_.col(j) /= sigma_[j];
      damping_[j] = 1.0L / (sigma_[j] * sigma_[j] + ridge);
    }
  }

  [[nodiscard]] Index rank() const { return range_.cols(); }

  /// x = V·Σ(Σ² + λ)⁻¹·Uᴴb, which has the least norm.
  [[nodiscard]] Column<L> solve(const Column<L>& b) const {
    return times_v(left_coordinates(b).cwiseProduct(sigma_).cwiseProduct(damping_));
  }

  /// b − Ax, without the cancellation that a heavy row would cause.
  [[nodiscard]] Column<L> residual(const Column<L>& b) const {
    Column<L> c = range_.to_basis(b);
    c.head(rank()) = J_.lazyProduct(Column<L>(ridge_ * left_coordinates(b).cwiseProduct(damping_)));
    return range_.from_basis(c);
  }

  /// y = U·(Σ² + λ)⁻¹·Uᴴb, for which x = Aᴴy.
  [[nodiscard]] Column<L> dual(const Column<L>& b) const {
    Column<L> c = Column<L>::Zero(b.size());
    c.head(rank()) = J_.lazyProduct(Column<L>(left_coordinates(b).cwiseProduct(damping_)));
    return range_.from_basis(c);
  }

  /// V·(Σ² + λ)⁻¹·Vᴴz.
  [[nodiscard]] Column<L> solve_normal(const Column<L>& z) const {
    const Column<L> c = row_space_ ? row_space_->to_basis(z) : z;
    return times_v(W_.adjoint().lazyProduct(c.head(rank())).cwiseProduct(damping_));
  }

  /// z − VVᴴz.
  [[nodiscard]] Column<L> null_part(const Column<L>& z) const {
    if (!row_space_) return Column<L>::Zero(z.size());
    Column<L> c = row_space_->to_basis(z);
    c.head(rank()).setZero();
    return row_space_->from_basis(c);
  }

 private:
  [[nodiscard]] Column<L> left_coordinates(const Column<L>& b) const {
    const Column<L> c = range_.to_basis(b);
    return J_.adjoint().lazyProduct(c.head(rank()));
  }

  [[nodiscard]] Column<L> times_v(const Column<L>& y) const {
    Column<L> c = Column<L>::Zero(row_space_ ? row_space_->rows() : rank());
    c.head(rank()) = W_.lazyProduct(y);
    return row_space_ ? row_space_->from_basis(c) : c;
  }

  std::optional<LongQr<L>> row_space_;
  LongQr<L> range_;
  Dense<L> W_;
  Dense<L> J_;
  Column<L> sigma_;
  Column<L> damping_;
  long double ridge_;
};

}  // namespace support
