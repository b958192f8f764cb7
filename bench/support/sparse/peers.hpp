// The sparse solvers that lstsq is compared with, each called as a practised user would call it.
#pragma once

#include <Eigen/CholmodSupport>
#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SPQRSupport>
#include <algorithm>
#include <limits>
#include <new>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/sparse_problems.hpp"

namespace bench {

using LongSparse = Eigen::SparseMatrix<double, Eigen::ColMajor, SuiteSparse_long>;

/// The peers that iterate run to ‖Aᴴr‖ ≤ peer_tolerance·‖A‖_F‖r‖.
inline constexpr double peer_tolerance = 1e-13;

inline void require_success(const cholmod_common& common) {
  if (common.status == CHOLMOD_OUT_OF_MEMORY) throw std::bad_alloc();
  if (common.status < CHOLMOD_OK)
    throw std::runtime_error("SuiteSparse's status is " + std::to_string(common.status));
}

struct QrSolution {
  Eigen::VectorXd x;
  Index rank = 0;
};

/// SuiteSparseQR's own backslash, which applies Q to b as it goes and never stores it.
inline QrSolution suitesparse_qr(LongSparse& A, Eigen::VectorXd b) {
  cholmod_common common;
  cholmod_l_start(&common);
  common.print = 0;
  cholmod_sparse A_view = Eigen::viewAsCholmod(A);
  cholmod_dense b_view = Eigen::viewAsCholmod(b);
  cholmod_dense* x = SuiteSparseQR<double>(&A_view, &b_view, &common);
  require_success(common);
  if (x == nullptr) throw std::runtime_error("SuiteSparseQR failed");
  QrSolution solution{Eigen::VectorXd::Map(static_cast<const double*>(x->x), A.cols()),
                      common.SPQR_istat[4]};
  cholmod_l_free_dense(&x, &common);
  cholmod_l_finish(&common);
  return solution;
}

struct LscgSolution {
  Eigen::VectorXd x;
  Index steps = 0;
  bool converged = false;
};

/// Eigen measures the gradient against ‖Aᴴb‖, so it is told the least residual. Where that is near
/// 0, the tolerance is taken in Eigen's own sense.
inline LscgSolution lscg(const Sparse& A, const Eigen::VectorXd& b, double least_residual,
                         Index most_steps) {
  Eigen::LeastSquaresConjugateGradient<Sparse> solver(A);
  const double ratio = A.norm() * least_residual / (A.transpose() * b).norm();
  solver.setTolerance(peer_tolerance * std::max(1.0, ratio));
  solver.setMaxIterations(most_steps);
  const Eigen::VectorXd x = solver.solve(b);
  return {x, solver.iterations(), solver.info() == Eigen::Success};
}

/// CHOLMOD on the normal equations of the unit columns, with a small shift since they may be
/// singular, and the refinement that makes up for it.
///
/// CHOLMOD is given F, and forms FFᴴ as it factors. F is the scaled Aᴴ, or the scaled A if that has
/// the fewer rows.
class NormalEquations {
 public:
  NormalEquations() {
    cholmod_start(&common_);
    common_.print = 0;
  }
  NormalEquations(const NormalEquations&) = delete;
  NormalEquations& operator=(const NormalEquations&) = delete;
  ~NormalEquations() {
    cholmod_free_factor(&factor_, &common_);
    cholmod_finish(&common_);
  }

  /// The analysis of the first A is kept, so a later one must have the same pattern.
  void factorize(const Sparse& A) {
    scales_.resize(A.cols());
    for (Index j = 0; j < A.cols(); ++j) {
      const double norm = A.col(j).norm();
      scales_[j] = norm > 0 ? 1 / norm : 1;
    }
    wide_ = A.rows() < A.cols();
    if (wide_) {
      F_ = A * scales_.asDiagonal();
    } else {
      F_ = A.transpose();
      for (Index k = 0; k < F_.nonZeros(); ++k) F_.valuePtr()[k] *= scales_[F_.innerIndexPtr()[k]];
    }
    cholmod_sparse view = Eigen::viewAsCholmod(F_);
    if (factor_ == nullptr) factor_ = cholmod_analyze(&view, &common_);
    require_success(common_);
    for (double shift = first_shift; shift < 1; shift *= 100) {
      double complex_shift[] = {shift, 0};
      cholmod_factorize_p(&view, complex_shift, nullptr, 0, factor_, &common_);
      require_success(common_);
      if (common_.status != CHOLMOD_NOT_POSDEF) return;
    }
    throw std::runtime_error("CHOLMOD found no positive definite shift");
  }

  /// Refines until the tolerance is met, or until the gradient stops falling.
  Eigen::VectorXd solve(const Sparse& A, const Eigen::VectorXd& b) {
    const double norm_of_F = F_.norm();
    Eigen::VectorXd x = Eigen::VectorXd::Zero(A.cols());
    Eigen::VectorXd r = b;
    double previous = std::numeric_limits<double>::infinity();
    for (int step = 0; step < most_refinements; ++step) {
      const Eigen::VectorXd gradient = scales_.cwiseProduct(A.transpose() * r);
      const double size = gradient.norm();
      if (size <= peer_tolerance * norm_of_F * r.norm() || size > 0.9 * previous) break;
      previous = size;
      if (wide_) {
        x += scales_.cwiseProduct(F_.transpose() * inverse_times(r));
      } else {
        x += scales_.cwiseProduct(inverse_times(gradient));
      }
      r = b - A * x;
    }
    return x;
  }

  /// Those rows and columns of the inverse of the shifted AᴴA, by one solve for each. For a wide A
  /// they are those of the pseudo-inverse, which take two.
  Eigen::MatrixXd covariance(const std::vector<Index>& columns) {
    Eigen::MatrixXd E = Eigen::MatrixXd::Zero(scales_.size(), std::ssize(columns));
    for (Index k = 0; k < E.cols(); ++k) E(columns[k], k) = scales_[columns[k]];
    if (wide_) {
      const Eigen::MatrixXd Y = inverse_times(F_ * E);
      return Y.transpose() * Y;
    }
    const Eigen::MatrixXd X = inverse_times(std::move(E));
    return scales_(columns).asDiagonal() * X(columns, Eigen::seqN(0, X.cols()));
  }

 private:
  /// A few thousand roundings of the unit diagonal, which a singular matrix seldom exceeds.
  static constexpr double first_shift = 1e-12;
  static constexpr int most_refinements = 20;

  Eigen::MatrixXd inverse_times(Eigen::MatrixXd B) {
    cholmod_dense view = Eigen::viewAsCholmod(B);
    cholmod_dense* X = cholmod_solve(CHOLMOD_A, factor_, &view, &common_);
    require_success(common_);
    std::copy_n(static_cast<const double*>(X->x), B.size(), B.data());
    cholmod_free_dense(&X, &common_);
    return B;
  }

  cholmod_common common_{};
  cholmod_factor* factor_ = nullptr;
  Sparse F_;
  Eigen::VectorXd scales_;
  bool wide_ = false;
};

inline Eigen::VectorXd solve_normal_equations(const Sparse& A, const Eigen::VectorXd& b) {
  NormalEquations equations;
  equations.factorize(A);
  return equations.solve(A, b);
}

}  // namespace bench
