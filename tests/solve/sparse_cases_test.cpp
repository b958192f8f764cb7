// Large sparse problems that are stiff, nearly dependent or dense in part, and what a kept sparse
// factor gives besides x.
#include <algorithm>
#include <cmath>
#include <complex>
#include <numeric>
#include <sketchls/sketchls.hpp>

#include "solve/routes.hpp"
#include "support/sparse_designs.hpp"

namespace sparse_cases_test {
using namespace sketchls;
using namespace support;
using Sparse = Eigen::SparseMatrix<double>;

const Options sparse_only{.method = Method::iterative};

Sparse banded(Index d) {
  Design design;
  for (Index i = 0; i < 2 * d; ++i) {
    design.add(i / 2, 3);
    for (Index j = i / 2 + 1; j < std::min(i / 2 + 3, d); ++j)
      design.add(j, static_cast<double>(design.below(5) - 2));
    design.end_row();
  }
  return design.matrix();
}

/// Column j < count becomes column count + j plus `gap` times itself.
Sparse near_twins(Index d, Index count, double gap) {
  Sparse T(d, d);
  for (Index j = 0; j < d; ++j) {
    T.insert(j, j) = j < count ? gap : 1;
    if (j < count) T.insert(count + j, j) = 1;
  }
  return T;
}

TEST_CASE("nearly dependent columns keep their rank and the digits that QR gives", "[sparse]") {
  const Index count = GENERATE(1, 60);
  const double gap = std::ldexp(1.0, GENERATE(-24, -39));
  const KnownSparse<double> known(banded(1500));
  const Sparse T = near_twins(1500, count, gap);
  const auto fit = lstsq(Sparse(known.A * T), known.b, sparse_only);
  INFO(static_cast<const Summary&>(fit));
  CHECK((fit.ok() && fit.rank == 1500 && fit.backward_error < 1e-15));
  CHECK(relative_error(Dense<double>(T * fit.x), known.x) < 8 * unit<double> / gap);
}

TEST_CASE("a stiff smoother is solved by sparse QR", "[sparse]") {
  constexpr Index d = 20'000;
  constexpr double weight = 0x1p27;
  Design design;
  for (Index j = 0; j < d; ++j) design.add(j, 1).end_row();
  for (Index j = 0; j + 2 < d; ++j)
    design.add(j, weight).add(j + 1, -2 * weight).add(j + 2, weight).end_row();
  // A line costs no penalty. The data add second differences to it, which the penalty absorbs
  // whole.
  const Column<double> line = Column<double>::LinSpaced(d, 0, d - 1);
  const Sparse A = design.matrix();
  const Dense<double> multipliers = normal(d - 2, 1, 1);
  Column<double> b = Column<double>::Zero(A.rows());
  b.tail(d - 2) = -multipliers / weight;
  b.head(d) = line - Column<double>(A.transpose() * b);
  const auto fit = lstsq(A, b);
  CHECK((fit.ok() && fit.rank == d && fit.preconditioner == Preconditioning::qr));
  CHECK(relative_error(fit.x, line) < 1e-9);
}

TEST_CASE("heavy rows that conflict are averaged by their weights", "[sparse]") {
  constexpr double weight = 0x1p50;
  Design design;
  design.grid(20);
  design.difference(0, 399, weight);
  design.difference(0, 399, 2 * weight);
  const Sparse A = design.matrix();
  Column<double> b = Column<double>::Zero(A.rows());
  b.tail(2) << 5 * weight, 2 * weight * 10;
  const auto fit = lstsq(A, b, sparse_only);
  CHECK((fit.ok() && fit.rank == 399));
  CHECK(fit.x[399] - fit.x[0] == Catch::Approx((5 + 4 * 10) / 5.0).epsilon(1e-13));
  // The light rows make every other unknown the mean of its neighbours.
  const Sparse light = A.topRows(A.rows() - 2);
  CHECK((light.transpose() * (light * fit.x)).segment(1, 398).norm() < 1e-12);
}

TEST_CASE("dense rows of any number cost no steps", "[sparse]") {
  Design design;
  design.grid(50);
  const Index count = GENERATE(1, 64, 65, 100);
  for (Index i = 0; i < count; ++i) {
    for (Index j = design.below(4); j < 2500; j += 1 + design.below(6))
      design.add(j, static_cast<double>(design.below(3) - 1));
    design.end_row();
  }
  const Sparse A = design.matrix();
  const Dense<double> x = normal(2500, 1, 1);
  const auto fit = LeastSquares<double>(A).solve(Dense<double>(A * x));
  INFO(static_cast<const Summary&>(fit));
  CHECK((fit.ok() && fit.rank == 2500 && fit.iterations <= 3));
  CHECK(relative_error(fit.x, x) < 1e-13);
}

TEST_CASE("no huge factor is bought for a few steps or a few null vectors", "[sparse]") {
  constexpr Index d = 20'000;
  const Sparse B = Design().mixed(3 * d, d).matrix();
  Sparse twins(d, d + 3);
  for (Index j = 0; j < d + 3; ++j) twins.insert(j % d, j) = j < d ? 1 : 2;
  const Sparse A = B * twins;
  const Dense<double> x = A.transpose() * normal(A.rows(), 1, 1);
  const Dense<double> b = A * x;
  for (const bool find_rank : {true, false}) {
    const auto fit = lstsq(A, b, {.find_rank = find_rank});
    CHECK((fit.ok() && fit.least_norm));
    CHECK(fit.rank == (find_rank ? d : Summary::unknown_rank));
    CHECK(fit.preconditioner == (find_rank ? Preconditioning::diagonal : Preconditioning::none));
    CHECK(relative_error(fit.x, x) < 1e-13);
  }
  CHECK(lstsq(A, b, {.max_iterations = 12}).status == Status::iteration_limit);
}

TEMPLATE_TEST_CASE("a sparse factor gives the covariance and the null space of a dense one",
                   "[sparse]", double, std::complex<double>) {
  using T = TestType;
  // Two parts with a free constant, a dense row, an empty column, and then many repeated columns.
  Design design;
  design.grid(12).grid(5, 144).plate(8, 3);
  if (GENERATE(false, true)) {
    for (Index j = 0; j < 144; ++j) design.add(j, static_cast<double>(j % 3));
    design.end_row();
  }
  const Index repeats = GENERATE(0, 40);
  Sparse wider(170, 170 + repeats);
  for (Index j = 0; j < wider.cols(); ++j)
    wider.insert(j < 170 ? j : j % 20, j) = 1 + static_cast<double>(j % 2);
  const Eigen::SparseMatrix<T> A = KnownSparse<T>(design.matrix(1) * wider).A;
  const double ridge = GENERATE(0.0, 1e-20, 0.25);
  const LeastSquares<T> sparse(A, {.ridge = ridge, .method = Method::iterative});
  const Dense<T> whole = A;
  const LeastSquares<T> dense(whole, {.ridge = ridge, .method = Method::direct});
  INFO(sparse.summary());
  REQUIRE(sparse.summary().rank == dense.summary().rank);
  const std::vector<Index> columns = {3, 168, 169, 0, 143, 3, 150, 100};
  CHECK(relative_error(sparse.covariance(columns), dense.covariance(columns)) < 1e-11);
  CHECK((sparse.variances() - dense.variances())
            .cwiseQuotient(dense.variances().cwiseMax(1e-3))
            .cwiseAbs()
            .maxCoeff() < 1e-9);
  const Dense<T> N = sparse.null_space();
  REQUIRE(N.cols() == A.cols() - dense.summary().rank);
  CHECK((A * N).norm() < 1e-12);
  CHECK((N.adjoint() * N - Dense<T>::Identity(N.cols(), N.cols())).norm() < 1e-13);
}

TEST_CASE("the variances beside nearly dependent columns keep their digits", "[sparse]") {
  const Sparse B = banded(600);
  const Sparse A = B * near_twins(600, 40, std::ldexp(1.0, GENERATE(-18, -26)));
  // Only the twins' own coefficients change.
  const Column<double> wanted = LeastSquares<double>(Dense<double>(B)).variances().tail(520);
  const Column<double> found = LeastSquares<double>(A, sparse_only).variances().tail(520);
  CHECK((found.array() / wanted.array() - 1).abs().maxCoeff() < 1e-7);
}

TEST_CASE("refactorize keeps the sparse factor, and finds the rank anew", "[sparse]") {
  Design design;
  design.grid(40).add(0, 1).end_row();
  Sparse A = design.matrix();
  LeastSquares<double> solver(A);
  CHECK(solver.summary().rank == 1600);
  A.coeffRef(A.rows() - 1, 0) = 0;
  const Dense<double> x = A.transpose() * normal(A.rows(), 1, 1);
  const auto fit = solver.refactorize(A).solve(Dense<double>(A * x));
  CHECK((fit.rank == 1599 && fit.preconditioner == Preconditioning::cholesky));
  CHECK((solver.summary().passes < 10 && fit.passes <= 4));
  CHECK(relative_error(fit.x, x) < 1e-13);
}

TEST_CASE("bounds on a large sparse problem need no dense factor", "[sparse]") {
  // Each unknown is observed once by itself, so a residual there plants its multiplier.
  constexpr Index side = 140;
  constexpr Index d = side * side;
  Design design;
  for (Index j = 0; j < d; ++j) design.add(j, 0.25).end_row();
  const Sparse A = design.grid(side).matrix();
  const Column<double> wanted = normal(d, 1, 1);
  const Column<double> x = wanted.cwiseMax(0).cwiseMin(1);
  const double ridge = GENERATE(0.0, 0.5);
  Column<double> b = A * x;
  b.head(d) += 4 * (wanted - x + ridge * x);
  const auto fit = bounded_lstsq(A, b, 0, 1, {.ridge = ridge});
  CHECK((fit.ok() && fit.method == Method::iterative));
  CHECK(relative_error(fit.x, x) < 1e-13);
  CHECK(((fit.x.array() == 0) == (x.array() == 0)).all());
  CHECK(fit.residual_norm == Catch::Approx((A * x - b).norm()));
}

TEST_CASE("bounds beside a heavy row give the dense method's x, or no success", "[sparse]") {
  constexpr Index d = 1030;
  Design design;
  for (Index j = 0; j < d; ++j) design.add(j, 1).end_row();
  for (Index j = 0; j < 3; ++j) design.add(j, 0x1p27);
  design.end_row();
  const Sparse A = design.matrix();
  // Three shares add up to 1, and the nearest such point to (1, 0.5, −1) is (0.75, 0.25, 0).
  Column<double> b = Column<double>::Ones(d + 1);
  b.head(3) << 1, 0.5, -1;
  b[d] = 0x1p27;
  const auto fit = nnls(A, b);
  CHECK((fit.ok() && relative_error(fit.x.head(3).eval(), Eigen::Vector3d(0.75, 0.25, 0)) < 1e-12));
  CHECK(nnls(A, b, sparse_only).status == Status::ill_conditioned);
}

TEST_CASE("a wide matrix with common columns gets its rank and the shortest x", "[sparse]") {
  // Sentences of one frequent word and two of their own. The first hundred come twice.
  constexpr Index sentences = 500;
  Design design;
  for (Index i = 0; i < sentences + 100; ++i) {
    const Index s = i % sentences;
    design.add(s % 3, 1).add(3 + 2 * s, 1).add(4 + 2 * s, 2).end_row();
  }
  const Sparse A = design.matrix();
  const Column<double> x = A.transpose() * normal(A.rows(), 1, 1);
  Column<double> b = A * x;
  b.head(100).array() += 1;  // the repeats disagree, and their mean is right
  b.tail(100).array() -= 1;
  const auto fit = lstsq(A, b, sparse_only);
  REQUIRE((fit.ok() && fit.least_norm && fit.rank == sentences));
  CHECK(relative_error(fit.x, x) < 1e-12);
}

TEST_CASE("a ridge leaves a wide sparse matrix no null space", "[sparse]") {
  const Sparse A = banded(700).transpose();
  CHECK(LeastSquares<double>(A, {.ridge = 1}).null_space().cols() == 0);
}

TEST_CASE("a column that no null vector touches is not called collinear", "[sparse]") {
  // Three sets of indicators, at random so that their factor is dear, and one number.
  constexpr Index n = 20'000;
  Design design;
  const Dense<double> number = normal(n, 1, 1);
  for (Index i = 0; i < n; ++i) {
    design.add(0, number(i));
    for (Index set = 0; set < 3; ++set) design.add(1 + 1500 * set + design.below(1500), 1);
    design.end_row();
  }
  const auto model = fit_linear_model(design.matrix(), Column<double>(normal(n, 1, 2)));
  REQUIRE((model.ok() && model.collinear.size() == 4500));
  CHECK(model.collinear.front() == 1);
}

TEST_CASE("a sparse model has the standard errors of a dense one", "[sparse]") {
  // Two sets of indicators, which the intercept makes dependent, and three numbers.
  constexpr Index n = 1500;
  Design design;
  const Dense<double> numbers = normal(n, 3, 1);
  std::vector<int> firms, years;
  for (Index i = 0; i < n; ++i) {
    firms.push_back(static_cast<int>(design.below(40)));
    years.push_back(static_cast<int>(design.below(30)));
    for (Index j = 0; j < 3; ++j) design.add(j, numbers(i, j) + static_cast<double>(j));
    design.add(3 + i % 150, 1);
    if (i % 7 > 0) design.add(153 + design.below(100), 1);
    design.end_row();
  }
  const Sparse X = design.matrix().leftCols(GENERATE(152, 253));
  const Column<double> y = X * normal(X.cols(), 1, 2) + normal(n, 1, 3);
  const Column<double> weights = normal(n, 1, 4).array().abs() + 0.5;
  const ModelOptions kinds[] = {{.standard_errors = true},
                                {.covariance = Covariance::hc1},
                                {.covariance = Covariance::hc3},
                                {.clusters = {Groups(firms)}},
                                {.clusters = {Groups(firms), Groups(years)}}};
  for (ModelOptions options : kinds) {
    const auto dense = fit_linear_model(Dense<double>(X), y, weights, options);
    options.solver.max_memory = 700'000;
    const auto sparse = fit_linear_model(X, y, weights, options);
    REQUIRE((sparse.ok() && sparse.method == Method::iterative));
    CHECK((sparse.rank == dense.rank && sparse.collinear == dense.collinear));
    CHECK(sparse.negative_variances == dense.negative_variances);
    if (dense.covariance_repaired) continue;
    const auto same = [](double a, double b) {
      return std::isnan(a) ? std::isnan(b) : std::abs(a - b) <= 1e-9 * std::abs(b);
    };
    CHECK(std::ranges::equal(sparse.standard_errors, dense.standard_errors, same));
    CHECK(same(sparse.intercept_standard_error, dense.intercept_standard_error));
    if (!options.standard_errors) continue;
    CHECK(same(sparse.f_statistic, dense.f_statistic));
    CHECK(std::ranges::equal(sparse.intercept_covariance, dense.intercept_covariance, same));
  }
}

}  // namespace sparse_cases_test
