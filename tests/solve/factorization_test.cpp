// What LeastSquares gives besides x: a new factor for new values, the null space and the inverse.
#include <array>
#include <complex>
#include <ranges>
#include <vector>

#include "solve/routes.hpp"
#include "support/entry_points.hpp"
#include "support/known_solution.hpp"
#include "support/sparse_designs.hpp"

namespace factorization_test {
using namespace sketchls;
using namespace support;
using Catch::Matchers::ContainsSubstring;
using Sparse = Eigen::SparseMatrix<double>;

/// (AᴴA + λI)⁺, in long double.
template <class L>
Dense<L> inverse_of(const RankFactors<L>& A, double ridge) {
  const LongSvd<L> svd(A, ridge);
  const Index d = A.product().cols();
  Dense<L> inverse(d, d);
  for (Index j = 0; j < d; ++j) {
    inverse.col(j) = svd.solve_normal(Column<L>::Unit(d, j));
    if (ridge > 0) inverse.col(j) += svd.null_part(Column<L>::Unit(d, j)) / L(ridge);
  }
  return inverse;
}

TEMPLATE_TEST_CASE("the null space and the inverse are those of an SVD, on every route", "", double,
                   float, std::complex<double>) {
  using T = TestType;
  using L = Long<T>;
  const Dense<L> tall = coarse_normal<L>(600, 7, 1);
  const Dense<L> few = coarse_normal<L>(6, 5, 2) + 4.0L * Dense<L>::Identity(6, 5);
  std::uint64_t turn = 0;
  for (const RankFactors<L>& factors :
       {RankFactors<L>{tall, {}}, with_dependent_columns(tall),
        RankFactors<L>{{}, coarse_normal<L>(8, 40, 3)}, with_dependent_columns(few)}) {
    const Dense<T> A = factors.product().template cast<T>();
    const Index d = A.cols();
    for (const double ridge : {0.0, 1e-3, 1e4}) {
      const Dense<L> wanted = inverse_of(factors, ridge);
      for (const Method method :
           {Method::automatic, Method::direct, Method::gram, Method::sketch, Method::iterative}) {
        const Layout layout = every_layout[++turn % 5];
        CAPTURE(A.rows(), d, ridge, method, layout);
        with_layout(layout, A, [&](const auto& M) {
          const LeastSquares<T> solver(M, {.ridge = ridge, .method = method});
          const std::vector<Index> some{d - 1, 0, 3, 0};
          CHECK(relative_error(solver.covariance(some), Dense<L>(wanted(some, some))) <
                300 * unit<T>);
          const Column<long double> ratios =
              solver.variances().template cast<long double>().cwiseQuotient(
                  wanted.diagonal().real());
          CHECK((ratios.array() - 1).abs().maxCoeff() < 300 * unit<T>);

          const Dense<T> N = solver.null_space();
          if (solver.summary().rank != Summary::unknown_rank)
            CHECK(N.cols() == d - solver.summary().rank);
          if (ridge == 0) CHECK(N.cols() == d - LongSvd<L>(factors, 0).rank());
          REQUIRE(N.rows() == d);
          CHECK((N.adjoint() * N - Dense<T>::Identity(N.cols(), N.cols())).norm() < 100 * unit<T>);
          CHECK((A * N).norm() < 100 * unit<T> * A.norm());
        });
      }
    }
  }
}

TEST_CASE("the inverse keeps its digits whatever the condition and the units are") {
  Dense<double> A = conditioned(3000, 12, 1e7, 0, 1).A;
  const Dense<long double> plain = inverse_of<long double>({A.cast<long double>(), {}}, 0);
  const Column<double> units =
      Column<double>::LinSpaced(12, -110, 110).unaryExpr([](double e) { return std::exp2(e); });
  A = A * units.asDiagonal();
  for (const Method method : {Method::automatic, Method::sketch}) {
    const LeastSquares<double> solver(A, {.epsilon = 0.1, .method = method});
    const Dense<double> whole = solver.covariance(Eigen::VectorXi::LinSpaced(12, 0, 11).eval());
#if !defined(__clang__) || __clang_major__ >= 16  // before that, it cannot read libstdc++'s views
    CHECK(solver.covariance(std::views::iota(0, 12)) == whole);
#endif
    CHECK(whole == whole.transpose());
    CHECK(relative_error(Dense<double>(units.asDiagonal() * whole * units.asDiagonal()), plain) <
          10 * 1e7 * unit<double>);
    CHECK(relative_error(solver.covariance({2, 5}), Dense<double>(whole({2, 5}, {2, 5}))) < 1e-14);
    CHECK(solver.covariance(Eigen::Vector2i(2, 5)) == solver.covariance(std::array{2U, 5U}));
  }
}

TEST_CASE("the null space of a graph needs no complete factor, but its inverse does") {
  const Sparse A = Design().cube(14).grid(5, 2744).matrix();
  const LeastSquares<double> solver(A, {.max_memory = 1'000'000});
  const Dense<double> N = solver.null_space();
  REQUIRE(N.cols() == 2);
  CHECK((N.transpose() * N - Eigen::Matrix2d::Identity()).norm() < 1e-14);
  CHECK((A * N).norm() < 1e-14);
  CHECK_THROWS_WITH(solver.variances(),
                    ContainsSubstring("LeastSquares::variances: the dense 2769×2769 factor"));
}

TEST_CASE("a matrix with no rows or no columns has a null space and an inverse") {
  const LeastSquares<double> no_rows(Dense<double>(0, 3), {.ridge = 4});
  CHECK(no_rows.null_space() == Eigen::Matrix3d::Identity());
  CHECK(no_rows.covariance({0, 2}) == Eigen::Matrix2d::Identity() / 4);
  CHECK(no_rows.variances() == Eigen::Vector3d::Constant(0.25));
  CHECK(LeastSquares<double>(Dense<double>(5, 0)).variances().size() == 0);
  const LeastSquares<double> zero(Dense<double>::Zero(5, 3).eval());
  CHECK(zero.null_space().cols() == 3);
  CHECK(zero.variances().isZero(0));
  CHECK(zero.covariance({}).size() == 0);
  CHECK_THROWS_WITH(zero.covariance({3}), ContainsSubstring("no column 3 among 3"));
  CHECK_THROWS_WITH(zero.covariance({-1}), ContainsSubstring("no column -1"));
  CHECK_THROWS_WITH(LeastSquares<double>().null_space(),
                    ContainsSubstring("compute has not been called"));
}

TEST_CASE("refactorize follows new values, a new rank, a new condition and new options") {
  const Index n = GENERATE(4000, 12);
  constexpr Index d = 30;
  Dense<double> A = normal(n, d, 1);
  const Column<double> b = normal(n, 1, 2);
  LeastSquares<double> solver(A);
  const auto expect = [&](double ridge, double tolerance) {
    const auto wanted = direct_solve(A, b, {.ridge = ridge});
    const auto fit = solver.solve(b);
    REQUIRE(fit.ok());
    CHECK((fit.rank == wanted.rank && solver.summary().rank == wanted.rank));
    CHECK(relative_error(fit.x, wanted.x) < tolerance);
    CHECK(relative_error(
              solver.variances(),
              LeastSquares<double>(A, {.ridge = ridge, .method = Method::direct}).variances()) <
          tolerance);
  };
  expect(0, 1e-13);
  const Method route = solver.summary().method;
  A = normal(n, d, 3);
  CHECK(solver.refactorize(A).summary().method == route);
  expect(0, 1e-13);
  A.col(4) = A.col(7);
  A.row(4) = A.row(7);
  solver.refactorize(A);
  expect(0, 1e-13);
  solver.refactorize(RowMajor<double>(A), {.ridge = 5});
  expect(5, 1e-13);
  A = normal(n, d, 4);
  solver.refactorize(A);
  expect(5, 1e-13);
  A.row(3) *= 1e12;
  solver.refactorize(A, {});
  expect(0, 1e-12);
  CHECK(solver.refactorize(normal(n, d, 5), {.method = Method::sketch}).summary().method ==
        Method::sketch);
}

TEST_CASE("refactorize keeps a route that planning would not choose") {
  LeastSquares<double> solver(conditioned(4000, 30, 1e10, 0, 1).A);
  const Method safe = solver.summary().method;
  const Dense<double> easy = normal(4000, 30, 2);
  REQUIRE((safe != Method::gram && LeastSquares<double>(easy).summary().method == Method::gram));
  CHECK(solver.refactorize(easy).summary().method == safe);
}

TEST_CASE("refactorize refuses another shape or pattern, and leaves the object as it was") {
  const Index side = GENERATE(4, 60);
  const KnownSparse<double> known(Design().grid(side).matrix());
  LeastSquares<double> solver(known.A);
  const Dense<double> before = solver.solve(known.b).x;
  const auto refuses = [&](const auto& A, const char* words) {
    CHECK_THROWS_WITH(solver.refactorize(A, {.ridge = 1}), ContainsSubstring(words));
    CHECK(solver.solve(known.b).x == before);
  };
  refuses(Sparse(known.A.leftCols(3)), "but the factored matrix is");
  if (side == 4) refuses(Dense<double>(known.A), "A is dense but the factored matrix is sparse");
  // As many entries in each column, but one of them elsewhere.
  Sparse other = known.A;
  ++other.innerIndexPtr()[other.outerIndexPtr()[1] - 1];
  refuses(other, "does not store its entries where");
  other = known.A;
  other.valuePtr()[0] = std::nan("");
  refuses(other, "A is not finite");

  const Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t> doubled = 2 * known.A;
  CHECK(relative_error(Dense<double>(2 * solver.refactorize(doubled).solve(known.b).x), known.x) <
        1e-12);
  CHECK_THROWS_WITH(LeastSquares<double>().refactorize(known.A),
                    ContainsSubstring("compute has not been called"));
}

}  // namespace factorization_test
