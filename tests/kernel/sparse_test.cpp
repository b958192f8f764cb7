#include <algorithm>
#include <array>
#include <complex>
#include <limits>
#include <sketchls/linalg/sparse/other_order.hpp>
#include <sketchls/linalg/sparse/product.hpp>
#include <sketchls/linalg/views.hpp>
#include <sketchls/sketch/rademacher.hpp>
#include <sketchls/sketch/sparse_sign.hpp>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace sparse_test {
using namespace sketchls::detail;
using sketchls::Index;
using support::Dense;

/// Calls check(view, matrix) for A in both storage orders, and for Aᴴ on the same memory.
template <class T, class Check>
void in_every_form(const Eigen::SparseMatrix<T>& A, const Check& check) {
  const Eigen::SparseMatrix<T, Eigen::RowMajor> by_rows = A;
  const Eigen::SparseMatrix<T> adjoint = A.adjoint();
  for (const auto& view : {hold(A).view, hold(by_rows).view}) {
    CAPTURE(view.rows(), view.cols(), view.row_major());
    check(view, A);
    check(view.adjoint(), adjoint);
  }
}

TEMPLATE_TEST_CASE("sparse products and norms agree with Eigen's at the edges of the panels", "",
                   float, std::complex<double>) {
  using T = TestType;
  const Index line = per_line<T>;
  // The last shape is cut into several tasks.
  for (const auto& [n, d] : {std::pair<Index, Index>{0, 3}, {1, 1}, {33, 33}, {18000, 40}}) {
    in_every_form(support::sparse_normal<T>(n, d, 4, 1), [&](const auto& view, const auto& A) {
      for (const Index m : {Index{0}, Index{1}, Index{2}, Index{3}, line, line + 1}) {
        CAPTURE(m);
        const Dense<T> X = support::normal<T>(A.cols(), m, 2);
        const Dense<T> X_adjoint = X.adjoint();
        Dense<T> C = support::normal<T>(A.rows(), m, 3);
        support::RowMajor<T> C_rows = C;
        const Dense<T> expected = C - T(2) * (A * X);
        parallel_add_product(tile_of(C), view, tile_of(X), -2);
        parallel_add_product(tile_of(C_rows), view, tile_of(X_adjoint).adjoint(), -2);
        CHECK(support::relative_error(C, expected) < 50 * support::unit<T>);
        CHECK(support::relative_error(C_rows, expected) < 50 * support::unit<T>);
      }
      const Dense<Double<T>> dense = Dense<T>(A).template cast<Double<T>>();
      CHECK(support::relative_error(column_norms(view), dense.colwise().norm().transpose()) <
            50 * support::unit<double>);
    });
  }
}

TEST_CASE("windows, blocks and sketches of a sparse adjoint are conjugated") {
  using T = std::complex<double>;
  in_every_form(support::sparse_normal<T>(50, 30, 4, 1), [](const auto& view, const auto& matrix) {
    const Dense<T> A = matrix;
    const support::RowMajor<T> X = support::normal<T>(11, 7, 2);
    support::RowMajor<T> C = support::RowMajor<T>::Zero(20, 7);
    add_product(tile_of(C), view, {3, 5, 20, 11}, tile_of(X));
    CHECK(support::relative_error(C, A.block(3, 5, 20, 11) * X) < 1e-15);

    Buffer<T> scratch;
    Dense<T> block(20, 11);
    copy_tile(tile_of(block), view.block({3, 5, 20, 11}, scratch));
    CHECK(block == A.block(3, 5, 20, 11));

    const auto agrees = [&](const auto& S) {
      Dense<T> SA = Dense<T>::Zero(S.rows(), A.cols());
      add_rows(S, tile_of(SA), view, 0);
      return support::relative_error(SA, S.apply(A)) < 1e-14;
    };
    CHECK(agrees(sketchls::SparseSign<T>(12, A.rows())));
    CHECK(agrees(sketchls::Rademacher<T>(12, A.rows())));
  });
}

TEST_CASE("a copy in the other order has the same entries, in rising order") {
  using T = std::complex<double>;
  // One band; several; and more lines than a band can number.
  for (const auto& [n, d, per_row] :
       {std::array<Index, 3>{0, 3, 1}, {33, 33, 4}, {18000, 40, 6}, {70000, 3, 1}}) {
    in_every_form(support::sparse_normal<T>(n, d, per_row, 1), [](const auto& view, const auto& A) {
      const auto copy = in_other_order(view);
      const Eigen::SparseMatrix<T> by_lines =
          view.row_major() ? A : Eigen::SparseMatrix<T>(A.transpose());
      REQUIRE((copy.view.row_major() != view.row_major() && copy.view.entries() == A.nonZeros()));
      CHECK(std::equal(by_lines.outerIndexPtr(), by_lines.outerIndexPtr() + by_lines.cols() + 1,
                       copy.view.starts()));
      CHECK(std::equal(by_lines.innerIndexPtr(), by_lines.innerIndexPtr() + A.nonZeros(),
                       copy.view.indices()));
      CHECK(
          std::equal(by_lines.valuePtr(), by_lines.valuePtr() + A.nonZeros(), copy.view.values()));
    });
  }
}

TEST_CASE("sparse norms add up repeated entries and survive any scale") {
  const std::vector<int> starts{0, 3, 4, 4};
  const std::vector<int> indices{0, 0, 1, 1};
  for (const double size : {1e-310, 1e-200, 1.0, 1e200}) {
    std::vector<double> values{1 * size, 2 * size, -4 * size, 3 * size};
    const SparseBlocks<double, int> A(2, 3, false, starts.data(), nullptr, indices.data(),
                                      values.data());
    CHECK(support::relative_error(column_norms(A), Eigen::Vector3d(5, 3, 0) * size) < 1e-12);
    CHECK(support::relative_error(column_norms(A.adjoint()), Eigen::Vector2d(3, 5) * size) < 1e-12);
    values[3] = std::numeric_limits<double>::quiet_NaN();
    CHECK(is_finite(column_norms(A)[0]));
    CHECK(!is_finite(column_norms(A)[1]));
  }
}

}  // namespace sparse_test
