// Options, reports, the class that keeps a factor, and matrix-free operators.
#include <cmath>
#include <limits>
#include <sstream>
#include <stdexcept>

#include "solve/routes.hpp"

namespace interface_test {
using namespace sketchls;
using namespace support;
using Catch::Matchers::ContainsSubstring;

template <class MatA, class Rhs>
concept Solvable = requires(const MatA& A, const Rhs& b) { lstsq(A, b); };
static_assert(Solvable<Eigen::MatrixXd, Eigen::VectorXd>);
static_assert(!Solvable<Eigen::MatrixXd, Eigen::VectorXf>);
static_assert(!Solvable<Eigen::MatrixXi, Eigen::VectorXi>);
static_assert(!Solvable<std::vector<double>, Eigen::VectorXd>);

TEST_CASE("misuse is an error that names the cause") {
  const Dense<double> A = normal(1000, 3, 1);
  const Column<double> b = normal(1000, 1, 2);
  CHECK_THROWS_AS(lstsq(A, b.head(999)), std::invalid_argument);
  CHECK_THROWS_WITH(lstsq(A, b.head(999)), "sketchls::lstsq: A has 1000 rows but b has 999");
  CHECK_THROWS_WITH(lstsq(A, b, {.epsilon = -1}), ContainsSubstring("epsilon"));
  CHECK_THROWS_WITH(lstsq(A, b, {.ridge = std::nan("")}), ContainsSubstring("ridge"));
  CHECK_THROWS_WITH(lstsq(A, b, {.rank_tolerance = 1}), ContainsSubstring("rank_tolerance"));
  CHECK_THROWS_WITH(lstsq(A, b, {.max_iterations = 0}), ContainsSubstring("max_iterations"));
  CHECK_THROWS_WITH(direct_solve(A, b, {.threads = -1}), ContainsSubstring("threads"));
}

TEST_CASE("a factor that would pass the memory cap is refused with its size") {
  const Eigen::SparseMatrix<double> A(1'000'000, 100'000);
  const Column<double> b = Column<double>::Zero(A.rows());
  CHECK_THROWS_WITH(lstsq(A, b, {.method = Method::gram}),
                    ContainsSubstring("100000×100000 factor of A needs 320"));
}

TEST_CASE("the rank tolerance decides what counts as dependent") {
  Dense<double> A = normal(2000, 3, 1);
  A.col(2) = A.col(1) + 1e-5 * A.col(2);
  for (const Method method : every_method) {
    CAPTURE(method);
    CHECK(lstsq(A, A.col(1), {.method = method}).rank == 3);
    const auto fit = lstsq(A, A.col(1), {.method = method, .rank_tolerance = 1e-3});
    if (!solved(fit, method, false)) continue;
    CHECK(fit.rank == 2);
    CHECK(relative_error(fit.x, Eigen::Vector3d(0, 0.5, 0.5)) < 1e-4);
  }
}

TEST_CASE("progress is reported, and a solve can be cancelled at any report") {
  const auto [A, b] = conditioned(3000, 10, 1e5, 1, 1);
  for (const Method method : every_method) {
    int reports = 0;
    int allowed = std::numeric_limits<int>::max();
    const Options options{.method = method, .progress = [&](const Progress& progress) {
                            CHECK((progress.fraction >= 0 && progress.fraction <= 1));
                            return ++reports <= allowed;
                          }};
    REQUIRE(lstsq(A, b, options).ok());
    const int total = reports;
    CHECK(total >= 2);
    for (allowed = 0; allowed < total; ++allowed) {
      reports = 0;
      const auto fit = lstsq(A, b, options);
      CHECK(fit.status == Status::cancelled);
      CHECK(reports == allowed + 1);
      CHECK(fit.x.size() == 10);
    }
  }
}

TEST_CASE("a summary starts as a failure and prints what was used") {
  CHECK(!Summary().ok());
  std::ostringstream out;
  out << lstsq(normal(500, 3, 1), normal(500, 1, 2), {.method = Method::sketch, .seed = Seed{9}});
  CHECK_THAT(out.str(), ContainsSubstring("success: method sketch") &&
                            ContainsSubstring("seed 9") && ContainsSubstring("rank 3"));
}

TEST_CASE("A is read where it lies") {
  // A change to A after it was factored reaches the check only if no copy was taken.
  const auto sees_change = [](const auto& A, double& entry) {
    const Column<double> b = A * Column<double>::Ones(A.cols());
    const double old = entry;
    const auto change = [&](const Progress& progress) {
      if (progress.passes > 0) entry = old + 1;
      return true;
    };
    const auto fit = lstsq(A, b, {.progress = change});
    entry = old;
    return fit.residual_norm > 0.5;
  };
  Dense<double> A = normal(400, 6, 1);
  RowMajor<double> rows = A;
  Dense<double> wide = A.transpose();
  Eigen::SparseMatrix<double> sparse = A.sparseView();
  CHECK(sees_change(A, A(5, 2)));
  CHECK(sees_change(rows, rows(5, 2)));
  CHECK(sees_change(A.block(3, 1, 300, 4), A(5, 2)));
  CHECK(sees_change(wide.transpose(), wide(2, 5)));
  CHECK(sees_change(Dense<double>::Map(A.data(), 400, 6), A(5, 2)));
  CHECK(sees_change(Eigen::Ref<const RowMajor<double>>(rows), rows(5, 2)));
  CHECK(sees_change(sparse, sparse.coeffRef(5, 2)));
  CHECK(!sees_change(2 * A, A(5, 2)));  // an expression is evaluated once
}

TEST_CASE("a kept factor solves later right-hand sides as accurately") {
  for (const double condition : {1e2, 1e12}) {
    const auto [A, b] = conditioned(3000, 12, condition, 1e-3, 1);
    const Judge<double> judge(A);
    for (const Method method : every_method) {
      CAPTURE(condition, method);
      const LeastSquares<double> solver(Dense<double>(A), {.method = method});
      CHECK((solver.info() == Eigen::Success) == (method != Method::gram || condition < 1e6));
      for (const Column<double>& side : {b, Column<double>(normal(3000, 1, 2))}) {
        const auto fit = solver.solve(side);
        if (!solved(fit, method, condition < 1e6)) continue;
        CHECK(fit.passes == fit.iterations);
        CHECK(judge.backward_error(side, fit.x) < 4 * unit<double>);
      }
    }
  }
}

TEST_CASE("a compute that fails leaves the earlier factor in place") {
  LeastSquares<double> solver;
  Dense<double> A = normal(200, 3, 1);
  CHECK(solver.info() == Eigen::InvalidInput);
  CHECK_THROWS_WITH(solver.solve(A), ContainsSubstring("compute has not been called"));
  solver.compute(A);
  CHECK(solver.summary().rank == 3);
  CHECK_THROWS_WITH(solver.compute(Dense<double>(A / 0.0)), ContainsSubstring("not finite"));
  CHECK_THROWS_WITH(solver.solve(normal(9, 1, 1)), ContainsSubstring("200 rows but b has 9"));
  CHECK(relative_error(solver.solve(A).x, Dense<double>::Identity(3, 3)) < 1e-14);
}

struct Products {
  using Scalar = double;
  const Dense<double>* A;
  double fault = 1;

  [[nodiscard]] Index rows() const { return A->rows(); }
  [[nodiscard]] Index cols() const { return A->cols(); }
  [[nodiscard]] Eigen::VectorXd multiply(const Eigen::VectorXd& x) const { return *A * x; }
  [[nodiscard]] Eigen::VectorXd multiply_adjoint(const Eigen::VectorXd& y) const {
    return fault * (A->transpose() * y);
  }
};

TEST_CASE("a matrix-free operator is solved like its matrix") {
  for (const double condition : {1e2, 1e10}) {
    const auto [A, b] = conditioned(3000, 11, condition, 1, 1);
    for (const Method method : every_method) {
      CAPTURE(condition, method);
      const auto fit = lstsq(Products{&A}, b, {.method = method});
      if (!solved(fit, method, condition < 1e6)) continue;
      CHECK(Judge<double>(A).backward_error(b, fit.x) < 4 * unit<double>);
    }
    const auto kept = LeastSquares<double>(Products{&A}).solve(b);
    CHECK(Judge<double>(A).backward_error(b, kept.x) < 4 * unit<double>);
  }
}

TEST_CASE("a faulty matrix-free operator is an error") {
  Dense<double> A = normal(500, 4, 1);
  const Column<double> b = normal(500, 1, 2);
  CHECK_THROWS_WITH(lstsq(Products{&A, 1.01}, b), ContainsSubstring("not the adjoint"));
  struct Longer : Products {
    [[nodiscard]] Index rows() const { return A->rows() + 1; }
  };
  CHECK_THROWS_WITH(lstsq(Longer{{&A}}, normal(501, 1, 3)),
                    ContainsSubstring("multiply returned 500 entries, not 501"));
  A(7, 0) = std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH(lstsq(Products{&A}, b), ContainsSubstring("at row 7, column 0"));
}

}  // namespace interface_test
