#include <complex>
#include <sketchls/linalg/dense/gram.hpp>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/dense/pass.hpp>
#include <sketchls/linalg/dense/precise_pass.hpp>
#include <sketchls/linalg/dense/product.hpp>

#include "support/catch.hpp"
#include "support/matrices.hpp"
#include "support/plain.hpp"

namespace products_test {
using namespace sketchls::detail;
using namespace plain;

struct Shape {
  Index n, d, m;
};

TEMPLATE_TEST_CASE("threads share a product along each of its dimensions", "", double,
                   std::complex<float>) {
  using T = TestType;
  for (const auto [m, n, k] : {Shape{1001, 29, 41}, Shape{29, 1001, 41}, Shape{13, 17, 5001}}) {
    const RandomTile<T> A(m, k, 1);
    const RandomTile<T> B(k, n, 2);
    const RandomTile<T> C(m, n, 3);
    const Exact expected = sum(C.tile, times(A.tile, B.tile), -1);
    parallel_add_product(C.tile, A.tile, B.tile, -1);
    CHECK(error(C.tile, expected) < 16 * unit<T>);
    CHECK(C.intact());
  }
}

TEMPLATE_TEST_CASE("the Gram matrix agrees with plain loops, in either precision", "",
                   EVERY_SCALAR) {
  using T = TestType;
  for (const auto [n, d, m] : {Shape{1, 1, 0}, Shape{40001, 2, 1}, Shape{1025, 7, 2},
                               Shape{2100, 17, 0}, Shape{513, 31, 1}, Shape{257, 33, 5},
                               Shape{300, 65, 1}, Shape{35, 130, 30}, Shape{19, 401, 1}}) {
    for (const Layout layout : {Layout::columns, Layout::rows}) {
      INFO(n << " x " << d);
      const RandomTile<T> AB(n, d + m, 1, layout);
      const DenseBlocks<T> A(AB.tile.middle_cols(0, d));
      const DenseBlocks<T> B(AB.tile.middle_cols(d, m));
      const Exact expected = times(A.tile().adjoint(), AB.tile).upper();
      CHECK(error(Exact(tile_of(gram<T>(A, B))).upper(), expected) < 8 * unit<T>);
      CHECK(error(Exact(tile_of(gram<Single<T>>(A, B))).upper(), expected) < 8 * unit<float>);
    }
  }
}

// Runs pass(B, X, residual) with the residual written over B.
template <class T, class Run>
void check_pass(const Exact& A, Index m, const Run& run) {
  const RandomTile<T> B(A.rows, m, 2);
  const Matrix<T> X = support::normal<T>(A.cols, m, 3);
  const Exact R = sum(B.tile, times(A, tile_of(X)), -1);
  const Pass<T> alone = run(DenseBlocks<T>(B.tile), X, std::nullopt);
  const Pass<T> pass = run(DenseBlocks<T>(B.tile), X, B.tile);
  CHECK(error(B.tile, R) < 16 * unit<T>);
  CHECK(B.intact());
  CHECK(error(tile_of(pass.gradient), times(A.adjoint(), R)) < 16 * unit<T>);
  CHECK(error(tile_of(alone.gradient), tile_of(pass.gradient)) == 0);
  for (Index c = 0; c < m; ++c) {
    CHECK(std::abs(std::sqrt(pass.squares[c]) / Exact(B.tile.middle_cols(c, 1)).norm() - 1) <
          8 * unit<T>);
  }
}

TEMPLATE_TEST_CASE("a dense pass gives the residual, its norms and the gradient", "",
                   EVERY_SCALAR) {
  using T = TestType;
  for (const auto [n, d, m] :
       {Shape{1, 1, 1}, Shape{100, 5, 1}, Shape{20011, 6, 1}, Shape{2570, 13, 1},
        Shape{2049, 51, 1}, Shape{67, 530, 1}, Shape{1100, 9, 2}, Shape{300, 37, 21}}) {
    for (const Layout layout : layouts) {
      INFO(n << " x " << d << ", layout " << static_cast<int>(layout));
      const RandomTile<T> wide(d, n, 1, layout);
      const DenseBlocks<T> A(wide.view().adjoint());
      check_pass<T>(A.tile(), m, [&](const auto&... rest) { return dense_pass(A, rest...); });
    }
  }
}

TEMPLATE_TEST_CASE("the sparse pass and Gram matrix agree with plain loops", "", double,
                   std::complex<float>) {
  using T = TestType;
  const Eigen::SparseMatrix<T> by_columns = support::sparse_normal<T>(12001, 9, 4, 1);
  const Eigen::SparseMatrix<T, Eigen::RowMajor> by_rows = by_columns;
  const Matrix<T> dense = by_columns;
  const Exact exact = tile_of(dense);
  for (const auto& A : {view_of_compressed(by_columns), view_of_compressed(by_rows)}) {
    check_pass<T>(exact, 2, [&](const auto&... rest) { return sparse_pass(A, rest...); });
    const Matrix<T> G = sparse_gram(A, DenseBlocks<T>());
    CHECK(error(Exact(tile_of(G)).upper(), times(exact.adjoint(), exact).upper()) < 64 * unit<T>);
  }
}

TEMPLATE_TEST_CASE("the precise pass keeps digits that double would lose", "", Wider<double>,
                   DoubleDouble) {
  // With e = 2^−30, the first residual is 1 − (1 + e)(1 − e) = e², which double rounds to 0. The
  // other two rows have residuals of ±1, whose parts of the gradient cancel.
  constexpr double e = 0x1p-30;
  const Matrix<double> A{{1 + e}, {1}, {1}};
  const Matrix<double> b{{1}, {2 - e}, {-e}};
  const Matrix<double> x = Matrix<double>::Constant(1, 1, 1 - e);
  const auto pass = precise_pass<double, TestType>(tile_of(A), DenseBlocks<double>(tile_of(b)), x);
  CHECK(std::abs(pass.gradient(0, 0) / (e * e) - 1) < 2 * e);
  CHECK(pass.squares[0] == 2);
}

TEST_CASE("a matrix is measured, and an entry that is not finite is found") {
  for (const Layout layout : layouts) {
    const RandomTile<double> M(4100, 35, 1, layout);
    const DenseBlocks<double> A(M.tile);
    M.tile(7, 3) = 1e200;
    const Vector<double> norms = column_norms(A);
    for (Index j = 0; j < 35; ++j) {
      const double expected = j == 3 ? 1e200 : Exact(M.tile.middle_cols(j, 1)).norm();
      CHECK(std::abs(norms[j] / expected - 1) < 4 * unit<double>);
    }
    CHECK_NOTHROW(require_finite("test", "A", A));
    M.tile(4099, 34) = std::numeric_limits<double>::infinity();
    CHECK(!all_finite(column_norms(A).data(), 35));
    CHECK_THROWS_WITH(require_finite("test", "A", A),
                      Catch::Matchers::ContainsSubstring("row 4099, column 34"));
  }
}

}  // namespace products_test
