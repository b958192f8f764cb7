// LAPACK's least-squares solvers on OpenBLAS, as rivals in a group.
#pragma once

#include <cblas.h>

#include <Eigen/Core>
#include <complex>
#include <cstdio>
#include <stdexcept>
#include <vector>

// Keeps C's complex types, and their macro I, out of C++.
#define LAPACK_COMPLEX_CPP
#define HAVE_LAPACK_CONFIG_H
#include <lapacke.h>

namespace bench {

inline void print_blas() {
  std::printf("OpenBLAS kernel %s, %d threads\n", openblas_get_corename(),
              openblas_get_num_threads());
}

/// LAPACK overwrites its input, so `load` copies it, outside the timed work. The _work functions
/// are called, because the plain ones first scan the input for NaN.
class Lapack {
 public:
  void load(const Eigen::MatrixXd& A, const Eigen::MatrixXd& B) {
    A_ = A;
    B_ = B;
    n_ = int(A.rows());
    d_ = int(A.cols());
    m_ = int(B.cols());
  }

  void dgels() {
    with_work([&](double* work, int size) {
      return LAPACKE_dgels_work(LAPACK_COL_MAJOR, 'N', n_, d_, m_, A_.data(), n_, B_.data(), n_,
                                work, size);
    });
  }

  void dgelsd() {
    std::vector<double> values(d_);
    std::vector<int> integers(64 * std::size_t(d_));
    int rank = 0;
    with_work([&](double* work, int size) {
      return LAPACKE_dgelsd_work(LAPACK_COL_MAJOR, n_, d_, m_, A_.data(), n_, B_.data(), n_,
                                 values.data(), -1, &rank, work, size, integers.data());
    });
  }

  /// By dsyrk and dposv. Returns false if Cholesky fails.
  bool normal_equations(const Eigen::MatrixXd& A, const Eigen::VectorXd& b) {
    const int n = int(A.rows());
    d_ = int(A.cols());
    Eigen::MatrixXd G(d_, d_);
    B_.resize(d_, 1);
    cblas_dsyrk(CblasColMajor, CblasUpper, CblasTrans, d_, n, 1, A.data(), n, 0, G.data(), d_);
    cblas_dgemv(CblasColMajor, CblasTrans, n, d_, 1, A.data(), n, b.data(), 1, 0, B_.data(), 1);
    return LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'U', d_, 1, G.data(), d_, B_.data(), d_) == 0;
  }

  [[nodiscard]] Eigen::MatrixXd solution() const { return B_.topRows(d_); }

 private:
  template <class Call>
  static void with_work(const Call& call) {
    double size = 0;
    call(&size, -1);
    std::vector<double> work(static_cast<std::size_t>(size));
    if (call(work.data(), int(size)) != 0) throw std::runtime_error("LAPACK failed");
  }

  Eigen::MatrixXd A_;
  Eigen::MatrixXd B_;
  int n_ = 0;
  int d_ = 0;
  int m_ = 0;
};

}  // namespace bench
