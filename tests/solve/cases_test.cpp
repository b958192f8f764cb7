// Inputs that have broken other least-squares software.
#include <cmath>
#include <limits>
#include <thread>
#include <vector>

#include "solve/routes.hpp"

namespace cases_test {
using namespace sketchls;
using namespace support;
using Catch::Approx;
using Catch::Matchers::ContainsSubstring;

TEST_CASE("the rank tolerance does not grow with the rows", "[large]") {
  Dense<float> A = normal<float>(500'000, 2, 1);
  A.col(1) *= 0.01F;
  const Column<float> b = A.col(0) + 100 * A.col(1);
  for (const Method method : every_method) {
    const auto fit = lstsq(A, b, {.method = method});
    REQUIRE(fit.ok());
    CHECK(fit.rank == 2);
    CHECK(fit.x[0] == Approx(1).epsilon(1e-3));
    CHECK(fit.x[1] == Approx(100).epsilon(1e-3));
  }
}

TEST_CASE("a dependence is found among many rows in float", "[large]") {
  Dense<float> A = Dense<float>::Constant(2'000'000, 3, 0.1F);
  A.col(1) = normal<float>(A.rows(), 1, 1).cwiseAbs();
  A.col(2) = A.col(0) + A.col(1);
  for (const Method method : every_method) {
    CAPTURE(method);
    const auto fit = lstsq(A, A.col(2), {.method = method});
    if (!solved(fit, method, false)) continue;
    CHECK(fit.rank == 2);
    CHECK(relative_error(fit.x, Eigen::Vector3f(1, 1, 2) / 3) < 1e-4);
  }
}

TEST_CASE("time stamps beside an intercept keep their slope") {
  Dense<double> A = Dense<double>::Ones(100, 2);
  A.col(0).setLinSpaced(4.2e9, 4.2e9 + 200 * 99);
  const Column<double> b = Column<double>::LinSpaced(100, 3, 3 + 50 * 99);
  for (const Method method : every_method) {
    const auto fit = lstsq(A, b, {.method = method});
    if (!solved(fit, method, false)) continue;
    CHECK(fit.rank == 2);
    CHECK(fit.x[0] == Approx(0.25).epsilon(1e-9));
  }
}

TEST_CASE("the units of a column change only its own coefficient") {
  Dense<double> A = normal(3000, 6, 1);
  const Column<double> b = normal(3000, 1, 2);
  const bool dependent = GENERATE(false, true);
  if (dependent) A.col(5) = A.col(3) - A.col(4);
  const Column<double> plain = direct_solve(A, b).x;
  for (const double size : {1e14, 1e140}) {
    Column<double> units = Column<double>::Ones(6);
    units.head(2) << size, 1 / size;
    for (const Method method : every_method) {
      CAPTURE(size, method, dependent);
      const auto fit = lstsq(Dense<double>(A * units.asDiagonal()), b, {.method = method});
      if (!solved(fit, method, !dependent && size < 1e100)) continue;
      CHECK(fit.rank == (dependent ? 5 : 6));
      CHECK(relative_error(fit.x.cwiseProduct(units), plain) < 1e-13);
    }
  }
}

TEST_CASE("start, end and duration beside an intercept keep the least residual") {
  Dense<double> A(1000, 4);
  Column<double> b(1000);
  for (const double step : {1, 1000}) {
    for (Index i = 0; i < 1000; ++i) {
      const double start = step * (1.7e9 + static_cast<double>(i));
      const auto duration = static_cast<double>(i * 37 % 100);
      A.row(i) << 1, start, start + duration, duration;
      b[i] = static_cast<double>(i + i % 2);
    }
    Dense<double> independent = A.leftCols(3);
    independent.col(1).array() -= step * 1.7e9;
    independent.col(2) = A.col(3);
    const Judge<double> judge(independent);
    const double least = judge.residual(b, judge.solution(b));
    for (const Method method : every_method) {
      CAPTURE(step, method);
      const auto fit = lstsq(A, b, {.method = method});
      if (!solved(fit, method, false)) continue;
      CHECK(fit.rank == 3);
      CHECK((A * fit.x - b).norm() == Approx(least).epsilon(1e-5));
    }
  }
}

TEST_CASE("a very short column counts in the rank of a wide system") {
  // Each long column adds up to zero, so none can reach b.
  Dense<double> A(3, 9);
  for (Index j = 0; j < 8; ++j)
    A.col(j) = Eigen::Vector3d(1, -1, 0) + static_cast<double>(j) * Eigen::Vector3d(0, 1, -1);
  A.col(8).setConstant(0x1p-70);
  const auto fit = lstsq(A, Eigen::Vector3d::Ones().eval());
  REQUIRE(fit.ok());
  CHECK(fit.rank == 3);
  CHECK(std::abs(fit.x[8] * 0x1p-70 - 1) < 1e-14);
}

TEST_CASE("a wide system is solved however its columns are scaled") {
  for (std::uint64_t seed = 0; seed < 1500; ++seed) {
    Dense<float> A = normal<float>(6, 9, seed);
    A.leftCols(6).diagonal().array() += 8;
    A.rightCols(3) = A.leftCols(3) + A.middleCols(1, 3);
    A *= (10 * normal<float>(9, 1, ~seed))
             .array()
             .round()
             .unaryExpr([](float power) { return std::exp2(power); })
             .matrix()
             .asDiagonal();
    const auto fit = lstsq(A, Column<float>::Ones(6).eval());
    CAPTURE(seed);
    REQUIRE(fit.ok());
    REQUIRE(((A * fit.x).array() - 1).abs().maxCoeff() < 0.01);
  }
}

TEST_CASE("a full set of indicators beside an intercept gives the solution of least norm") {
  Dense<double> A = Dense<double>::Zero(3000, 4);
  Column<double> b(3000);
  for (Index i = 0; i < 3000; ++i) {
    A(i, 0) = A(i, 1 + i % 3) = 1;
    b[i] = static_cast<double>(1 + i % 3);
  }
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    for (const Method method : every_method) {
      CAPTURE(seed, method);
      const auto fit = lstsq(A, b, {.method = method, .seed = Seed{seed}});
      if (!solved(fit, method, false)) continue;
      REQUIRE(fit.rank == 3);
      REQUIRE(relative_error(fit.x, Eigen::Vector4d(1.5, -0.5, 0.5, 1.5)) < 1e-13);
    }
  }
}

TEST_CASE("an entry that is not finite is an error that names its place") {
  const double bad =
      GENERATE(std::numeric_limits<double>::quiet_NaN(), std::numeric_limits<double>::infinity());
  const Index n = GENERATE(2, 5000);
  const Dense<double> A = normal(n, 4, 1);
  const Column<double> b = normal(n, 1, 2);
  Dense<double> bad_A = A;
  Column<double> bad_b = b;
  bad_A(n - 1, 2) = bad_b[1] = bad;
  const std::string it_has = " is not finite: it has " + std::to_string(bad) + " at row ";
  const auto in_A = ContainsSubstring("A" + it_has + std::to_string(n - 1) + ", column 2");
  const auto in_b = ContainsSubstring("b" + it_has + "1,");
  const Eigen::SparseMatrix<double> bad_sparse = bad_A.sparseView();
  for (const Method method : every_method) {
    CHECK_THROWS_WITH(lstsq(bad_A, b, {.method = method}), in_A);
    CHECK_THROWS_WITH(lstsq(bad_sparse, b, {.method = method}), in_A);
    CHECK_THROWS_WITH(lstsq(A, bad_b, {.method = method}), in_b);
  }
  const SparseSign<double> S(40, n);
  CHECK_THROWS_WITH(sketch_and_solve(S, bad_A, b), in_A);
  CHECK_THROWS_WITH(sketch_and_solve(S, A, bad_b), in_b);
  CHECK_THROWS_WITH(sketch_and_precondition(S, bad_A, b), in_A);
  CHECK_THROWS_WITH(sketch_and_precondition(S, A, bad_b), in_b);
}

TEMPLATE_TEST_CASE("huge and tiny data give the right x or say why not", "", float, double) {
  using T = TestType;
  const T huge = sizeof(T) == 4 ? T(1e25) : T(1e200L);
  const Dense<T> A = normal<T>(2000, 5, 1);
  const Column<T> b = A.rowwise().sum();
  const Column<T> ones = Column<T>::Ones(5);
  for (const T size : {huge, 1 / huge}) {
    const Dense<T> sized_A = size * A;
    const Column<T> sized_b = size * b;
    for (const Method method : every_method) {
      CAPTURE(size, method);
      const auto fit = lstsq(A, sized_b, {.method = method});
      REQUIRE(fit.ok());
      CHECK(relative_error(fit.x / size, ones) < 50 * unit<T>);
      const auto both = lstsq(sized_A, sized_b, {.method = method});
      if (method == Method::automatic || method == Method::direct) REQUIRE(both.ok());
      if (both.ok()) CHECK(relative_error(both.x, ones) < 50 * unit<T>);
      // Here x itself does not fit the type.
      CHECK(!lstsq(sized_A, Column<T>(b / size), {.method = method}).ok());
    }
    const auto sketched = sketch_and_solve(SparseSign<T>(100, 2000), A, sized_b);
    REQUIRE(sketched.ok());
    CHECK(relative_error(sketched.x / size, ones) < 50 * unit<T>);
  }
}

TEST_CASE("empty and zero matrices give zeros of the right shape") {
  for (const Method method : every_method) {
    CAPTURE(method);
    for (const auto& [n, d] : {std::pair{0, 3}, {5, 0}, {0, 0}, {500, 3}, {2, 3}}) {
      const auto fit = lstsq(Dense<double>::Zero(n, d).eval(), Dense<double>::Ones(n, 2).eval(),
                             {.method = method});
      if (!solved(fit, method, n * d == 0)) continue;
      CHECK(fit.rank == 0);
      CHECK(relative_error(fit.x, Dense<double>::Zero(d, 2)) == 0);
      CHECK(fit.residual_norm == Approx(std::sqrt(2.0 * n)));
    }
    Dense<double> A = normal(500, 3, 1);
    const auto none = lstsq(A, Dense<double>(500, 0), {.method = method});
    REQUIRE(none.ok());
    CHECK((none.rank == 3 && none.x.rows() == 3 && none.x.cols() == 0));
    A.col(1).setZero();
    const auto fit = lstsq(A, Column<double>(A.rowwise().sum()), {.method = method});
    if (!solved(fit, method, false)) continue;
    CHECK(fit.rank == 2);
    CHECK(fit.x[1] == 0);
    CHECK(relative_error(fit.x, Eigen::Vector3d(1, 0, 1)) < 1e-14);
  }
}

TEST_CASE("b may be zero, orthogonal to A or in its span") {
  Dense<double> A = normal(2000, 4, 1).array().round();
  A.bottomRows(1000) = A.topRows(1000);
  Dense<double> B = Dense<double>::Zero(2000, 3);
  B.col(1) << Column<double>::Ones(1000), -Column<double>::Ones(1000);
  Dense<double> X = Dense<double>::Zero(4, 3);
  X.col(2) << 1, -2, 3, 0;
  B.col(2) = A * X.col(2);
  for (const Method method : every_method) {
    for (const double epsilon : {0.0, 1e-30}) {
      const auto fit = lstsq(A, B, {.epsilon = epsilon, .method = method});
      REQUIRE(fit.ok());
      CHECK(fit.x.col(0).isZero(0));
      CHECK(relative_error(fit.x, X) < 1e-14);
      CHECK(fit.residual_norm == Approx(std::sqrt(2000)));
    }
  }
}

TEST_CASE("an iteration cap that is too low is reported") {
  const auto [A, b] = conditioned(4000, 20, 1e10, 1, 1);
  const auto fit = lstsq(A, b, {.method = Method::sketch, .max_iterations = 2});
  CHECK(!fit.ok());
  CHECK(fit.status == Status::iteration_limit);
  CHECK(fit.iterations == 2);
  CHECK(fit.residual_norm == Approx(Judge<double>(A).residual(b, fit.x)));
}

TEST_CASE("a matrix whose weight lies in a few rows is solved for every seed") {
  const auto [A, b] = coherent(3000, 40);
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    const auto fit = lstsq(A, b, {.method = Method::sketch, .seed = Seed{seed}});
    REQUIRE(fit.ok());
    CHECK(relative_error(fit.x, Column<double>::Ones(40)) < 1e-14);
  }
}

TEST_CASE("a sparse matrix may have more than 2^31 places", "[large]") {
  constexpr int n = 3'000'000;
  Eigen::SparseMatrix<double> A(n, 1000);
  A.reserve(Eigen::VectorXi::Constant(1000, n / 1000));
  Column<double> b(n);
  for (int i = 0; i < n; ++i) {
    A.insert(i, i % 1000) = 1;
    b[i] = i % 1000;
  }
  for (const Method method : {Method::automatic, Method::sketch}) {
    const auto fit = lstsq(A, b, {.method = method});
    REQUIRE(fit.ok());
    CHECK(relative_error(fit.x, Column<double>::LinSpaced(1000, 0, 999)) < 1e-14);
  }
}

TEST_CASE("neither threads nor concurrent callers change a bit", "[large]") {
  const Dense<double> A = normal(70'000, 24, 1);
  const Column<double> b = normal(70'000, 1, 2);
  for (const Method method : every_method) {
    const Column<double> x = lstsq(A, b, {.method = method, .threads = 1}).x;
    for (const int threads : {2, 7})
      CHECK(lstsq(A, b, {.method = method, .threads = threads}).x == x);
    std::vector<Column<double>> results(4);
    std::vector<std::thread> callers;
    callers.reserve(results.size());
    for (auto& result : results) {
      callers.emplace_back([&] { result = lstsq(A, b, {.method = method}).x; });
    }
    for (auto& caller : callers) caller.join();
    for (const auto& result : results) CHECK(result == x);
  }
}

TEST_CASE("a result outlives the expressions that it came from") {
  const Dense<double> A = normal(300, 4, 1);
  const Column<double> x = normal(4, 1, 2);
  const auto fit = lstsq(2 * A, A * x);
  STATIC_REQUIRE(std::is_same_v<decltype(fit.x), Eigen::VectorXd>);
  CHECK(relative_error(fit.x, x / 2) < 1e-14);

  const auto even = Eigen::seq(0, 299, 2);
  CHECK(relative_error(lstsq(A(even, Eigen::seq(0, 3)), (A * x).eval()(even)).x, x) < 1e-14);
  // This Ref holds a column-major copy, which dies with it.
  const RowMajor<double> rows = A;
  const LeastSquares<double> solver{Eigen::Ref<const Dense<double>>(rows)};
  CHECK(relative_error(solver.solve(A * x).x, x) < 1e-14);
}

}  // namespace cases_test
