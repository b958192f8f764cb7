// Wide and rank-deficient problems on the fast routes.
#include <cmath>
#include <sstream>

#include "solve/routes.hpp"

namespace shapes_test {
using namespace sketchls;
using namespace support;
using Catch::Matchers::ContainsSubstring;

TEST_CASE("a wide problem takes every route, and is backward stable at any condition") {
  for (const double condition : {1.0, 1e5, 1e10, 1e13}) {
    const Dense<double> A = conditioned(1200, 14, condition, 0, 1).A.transpose();
    // With the columns of Aᴴ = QR in long double, x = Q·R⁻ᴴ·b.
    Dense<long double> Q = A.transpose().cast<long double>();
    const Dense<long double> R = orthonormalise(Q);
    for (const Column<double>& b :
         {Column<double>(normal(14, 1, 4)), Column<double>(A * normal(1200, 1, 5))}) {
      Column<long double> y = b.cast<long double>();
      for (Index i = 0; i < 14; ++i) y[i] = (y[i] - R.col(i).head(i).dot(y.head(i))) / R(i, i);
      const Column<long double> x = Q.lazyProduct(y);
      for (const Method method : every_method) {
        const auto fit = lstsq(A, b, {.method = method});
        CAPTURE(condition, method, fit);
        REQUIRE(fit.ok());
        if (method != Method::automatic && (method != Method::gram || condition < 1e6))
          CHECK(fit.method == method);
        CHECK(fit.rank == 14);
        CHECK(relative_error(fit.x, x) < 16 * condition * unit<double>);
        const long double residual =
            (b.cast<long double>() - A.cast<long double>().lazyProduct(fit.x.cast<long double>()))
                .norm();
        CHECK(residual < 8 * unit<double> * (A.norm() * fit.x.norm() + b.norm()));
      }
    }
  }
}

TEST_CASE("a wide sparse matrix is solved in far less memory than a dense copy needs") {
  const Eigen::SparseMatrix<double> A = sparse_normal(30000, 50, 3, 1).transpose();
  const Column<double> x = A.transpose() * normal(50, 1, 2);
  const auto fit = lstsq(A, Column<double>(A * x), {.max_memory = 200'000});
  REQUIRE(fit.ok());
  CHECK(relative_error(fit.x, x) < 1e-14);
}

TEST_CASE("a wide system's tiny equation that cannot be met does not loosen the others") {
  const Dense<double> W = normal(5, 400, 1);
  const Column<double> x = W.transpose() * normal(5, 1, 2);
  for (const double size : {1e-8, 1e-20, 0.0}) {
    for (const Method method : every_method) {
      CAPTURE(size, method);
      Dense<double> A(6, 400);
      A << W, size * W.row(0);
      Column<double> b = A * x;
      // This is orthogonal to the range, so x stays the solution.
      b[0] -= size;
      b[5] += 1;
      const auto fit = lstsq(A, b, {.method = method});
      REQUIRE(fit.ok());
      CHECK(relative_error(fit.x, x) < 1e-14);
      CHECK(fit.residual_norm == Catch::Approx(1));
      // The ridge dwarfs this independent equation, which moves x by a part in 10²⁰.
      A.row(5) = 1e-60 * normal(1, 400, 3);
      b.head(5) = W * x;
      const auto ridged = lstsq(A, b, {.ridge = 1e-40, .method = method});
      REQUIRE(ridged.ok());
      CHECK(relative_error(ridged.x, x) < 1e-14);
    }
  }
}

TEST_CASE("two full sets of indicators beside an intercept take the Gram route") {
  constexpr Index n = 6000;
  Dense<double> A = Dense<double>::Zero(n, 64);
  A.rightCols(5) = normal(n, 5, 1);  // and column 58 stays empty
  for (Index i = 0; i < n; ++i) A(i, 0) = A(i, 1 + i % 47) = A(i, 48 + i * i % 19 % 10) = 1;
  // An x in the row space is the one of least norm.
  const Column<double> x = A.transpose() * normal(n, 1, 2);
  const Column<double> b = A * x;
  const Index rank = direct_solve(A, b).rank;
  REQUIRE(rank <= 61);
  const Eigen::SparseMatrix<double> sparse = A.sparseView();
  for (const auto& fit : {lstsq(A, b), lstsq(sparse, b), LeastSquares<double>(sparse).solve(b)}) {
    REQUIRE(fit.ok());
    CHECK((fit.method == Method::gram && fit.rank == rank && fit.least_norm));
    CHECK(relative_error(fit.x, x) < 1e-14);
  }
}

TEMPLATE_TEST_CASE("a large set with a few dependences gives the shortest x in any units", "",
                   double, std::complex<double>) {
  using T = TestType;
  // Below a spread of 64 the row space is held as the complement of the null space.
  const double spread = GENERATE(1.0, 30.0, 1000.0);
  const Method method = GENERATE(Method::gram, Method::sketch, Method::direct);
  CAPTURE(spread, method);
  Dense<T> A = normal<T>(400, 54, 1);
  A.leftCols(3) = A.rightCols(51).lazyProduct(normal<T>(51, 3, 2)) / 7;
  for (Index j = 0; j < A.cols(); j += 4) A.col(j) *= spread;
  const Column<T> x = A.adjoint().lazyProduct(normal<T>(A.rows(), 1, 3));
  const auto fit = lstsq(A, Column<T>(A.lazyProduct(x)), {.method = method});
  REQUIRE((fit.ok() && fit.rank == 51 && fit.least_norm));
  CHECK(relative_error(fit.x, x) < 64 * spread * unit<T>);
}

TEST_CASE("a column that is close to others but not dependent keeps its rank on every route") {
  Dense<double> A = normal(4000, 6, 1);
  const Column<double> x = normal(6, 1, 2);
  const Column<double> offset = A.col(5);
  for (const double distance : {1e-6, 1e-9, 1e-12}) {
    A.col(5) = A.col(0) + distance * offset;
    for (const Method method : every_method) {
      CAPTURE(distance, method);
      const auto fit = lstsq(A, Column<double>(A * x), {.method = method});
      if (!solved(fit, method, false)) continue;
      CHECK(fit.rank == 6);
      CHECK(relative_error(fit.x, x) < 8 * unit<double> / distance);
    }
  }
}

TEST_CASE("a result that is not of least norm says so") {
  const double s = 0x1p40;
  const Dense<double> A{{1, s, s + 1}, {-1, s, s - 1}, {0, 0, 0}};
  const auto fit = lstsq(A, Eigen::Vector3d(3, -3, 0));
  REQUIRE(fit.ok());
  CHECK(fit.residual_norm < 1e-12);
  std::ostringstream text;
  text << fit;
  CHECK_THAT(text.str(), ContainsSubstring("not known to be of least norm"));
}

}  // namespace shapes_test
