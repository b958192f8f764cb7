// lstsq on a sparse matrix against SuiteSparseQR.
#include <Eigen/SPQRSupport>
#include <sketchls/solve/lstsq.hpp>

#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/lapack.hpp"
#include "support/notes.hpp"

namespace {

using Sparse = Eigen::SparseMatrix<double, Eigen::ColMajor, SuiteSparse_long>;

/// SuiteSparseQR's own backslash, which applies Q to b as it goes and never stores it.
Eigen::VectorXd backslash(Sparse& A, Eigen::VectorXd& b) {
  cholmod_common common;
  cholmod_l_start(&common);
  cholmod_sparse A_view = Eigen::viewAsCholmod(A);
  cholmod_dense b_view = Eigen::viewAsCholmod(b);
  cholmod_dense* solution = SuiteSparseQR<double>(&A_view, &b_view, &common);
  if (solution == nullptr) throw std::runtime_error("SuiteSparseQR failed");
  Eigen::VectorXd x = Eigen::VectorXd::Map(static_cast<const double*>(solution->x), A.cols());
  cholmod_l_free_dense(&solution, &common);
  cholmod_l_finish(&common);
  return x;
}

/// Ten entries in a row. The second column of each of a few pairs is nearly the first, which gives
/// a condition number of about 1e5 that scaling the columns does not remove.
Sparse make_matrix(Eigen::Index n, Eigen::Index d) {
  Eigen::SparseMatrix<double> mixing(d, d);
  mixing.setIdentity();
  constexpr int pairs = 10;
  for (int p = 0; p < pairs; ++p) {
    mixing.coeffRef(2 * p, 2 * p + 1) = 1;
    mixing.coeffRef(2 * p + 1, 2 * p + 1) = 2 * std::pow(1e-5, (p + 1.0) / pairs);
  }
  return bench::random_sparse(n, d, 10) * mixing;
}

}  // namespace

int main(int argc, char** argv) {
  bench::print_blas();
  Sparse A = make_matrix(200'000, 1000);
  const Eigen::SparseMatrix<double, Eigen::RowMajor> A_rows = A;
  Eigen::VectorXd b = bench::random_matrix(A.rows(), 1, 2);
  sketchls::Solution<Eigen::VectorXd> fit;
  const auto accuracy = [&] { return bench::accuracy(A, b, fit.x); };
  const auto note = [&] {
    return accuracy() + bench::route(fit) + bench::text(", condition %.0e", fit.condition);
  };
  const sketchls::Options sketched{.method = sketchls::Method::sketch};
  bench::Suite suite;
  suite.add({"sparse, 200000x1000",
             {{"SuiteSparseQR", [&] { fit.x = backslash(A, b); }, {}, accuracy, 1},
              {"lstsq", [&] { fit = sketchls::lstsq(A, b); }, {}, note},
              {"lstsq, row-major", [&] { fit = sketchls::lstsq(A_rows, b); }, {}, note},
              {"lstsq, sketch route", [&] { fit = sketchls::lstsq(A, b, sketched); }, {}, note}}});
  return suite.run(argc, argv);
}
