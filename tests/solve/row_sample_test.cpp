// The route through a sample of the rows, on matrices that suit it and on ones built to mislead it.
#include <complex>
#include <limits>
#include <set>

#include "solve/routes.hpp"

namespace row_sample_test {
using namespace sketchls;
using namespace support;
using Catch::Matchers::ContainsSubstring;

constexpr Index n = 24'000;
constexpr Index d = 12;

template <class T>
struct Outcome {
  Solution<Dense<T>> fit;
  bool sampled;
};

/// The planner takes a sample only where the problem is too large for a quick test, so this hands
/// it that route as the one that served before.
template <class T>
Outcome<T> solve_from_sample(const Dense<T>& A, const Dense<T>& B, const Options& options,
                             double corrected_share = 0) {
  constexpr Index rows = 2048;
  const detail::DenseFactorization<T> precedent(
      {.method = Method::sketch,
       .sketch_rows = rows,
       .sampled_share = static_cast<double>(rows) / static_cast<double>(A.rows()),
       .corrected_share = corrected_share,
       .most_passes = 40},
      Status::success);
  const auto input = detail::input_for(detail::hold(A));
  const auto result = detail::pose_and_solve<T>("lstsq", *input.A, detail::hold(B).view, options,
                                                {.precedent = &precedent});
  return {result.solution, result.factorization->route.is_sample()};
}

TEST_CASE("a sample takes distinct rows from all over, and the same ones of A and of b") {
  const Index rows = GENERATE(64, 1000, 4099);
  const Index run = GENERATE(4, 16);
  const Dense<double> numbers = Eigen::VectorXd::LinSpaced(rows, 0, static_cast<double>(rows - 1));
  const RowMajor<double> twice = numbers.replicate(1, 2);
  const auto [column, both] = std::pair(detail::hold(numbers).view, detail::hold(twice).view);
  const detail::SampledBlocks<double> b(column, rows / 2, 1, run, 5);
  const detail::SampledBlocks<double> A(both, rows / 2, 2, run, 5);
  REQUIRE(b.rows() == rows / 2 / run * run);
  detail::Buffer<double> scratch[2];
  const auto whole = A.row_block(0, A.rows(), scratch[0]);
  std::set<double> seen;
  for (Index i = 0; i < b.rows(); ++i) {
    CHECK(b.row_block(i, 1, scratch[1])(0, 0) == whole(i, 1));
    seen.insert(whole(i, 1));
  }
  CHECK(std::ssize(seen) == b.rows());
  CHECK(*seen.rbegin() >= 0.7 * static_cast<double>(rows));
}

TEMPLATE_TEST_CASE("a sample gives a backward stable x at any condition", "", double,
                   std::complex<float>) {
  using T = TestType;
  const double condition = std::pow(unit<T>, -GENERATE(0.0, 0.6));
  const double residual = GENERATE(1e-6, 1.0);
  const double corrected_share = GENERATE(0.0, 0.5, 1.0);
  CAPTURE(condition, residual, corrected_share);
  const auto [A, b] = conditioned<T>(8192, 8, condition, residual, 1);
  const auto [fit, sampled] = solve_from_sample<T>(A, b, {}, corrected_share);
  REQUIRE((fit.ok() && sampled && fit.rank == 8));
  const Judge<T> judge(A);
  CHECK(judge.backward_error(b, fit.x) < 4 * unit<T>);
  CHECK(relative_error(fit.x, judge.solution(b)) <
        8 * unit<T> * condition * (1 + condition * residual));
}

TEST_CASE("a factor that is corrected on all the rows needs few passes, at any rank and ridge") {
  const double ridge = GENERATE(0.0, 1e-14);
  const bool deficient = GENERATE(false, true);
  CAPTURE(ridge, deficient);
  auto [A, b] = conditioned<double>(6000, 30, 1e8, 1e-9, 2);
  if (deficient) A.col(7) = 2 * A.col(20);
  const auto [fit, sampled] = solve_from_sample<double>(A, b, {.ridge = ridge}, 1);
  const auto wanted = direct_solve(A, b, {.ridge = ridge});
  REQUIRE((fit.ok() && sampled && fit.rank == wanted.rank));
  CHECK(fit.iterations <= 5);
  CHECK(relative_error(fit.x, wanted.x) < 1e-6);
}

TEST_CASE("rows that a sample misses cost time, and never accuracy") {
  const Dense<double> plain = normal(n, d, 1);
  const Column<double> b = normal(n, 1, 2);
  const auto expect_right = [&](const auto& change) {
    Dense<double> A = plain;
    change(A);
    const auto wanted = direct_solve(A, b);
    for (const std::uint64_t seed : {0, 1}) {
      const auto corrected_share = static_cast<double>(seed);
      const auto fit = solve_from_sample<double>(A, b, {.seed = {seed}}, corrected_share).fit;
      REQUIRE((fit.ok() && fit.rank == wanted.rank));
      CHECK(relative_error(fit.x, wanted.x) < 1e-12);
      const auto rough = solve_from_sample<double>(A, b, {.epsilon = 1e-4, .seed = {seed}}).fit;
      REQUIRE((rough.ok() && rough.epsilon <= 1e-4));
      CHECK((A * rough.x - b).norm() <= (1 + rough.epsilon + 1e-12) * wanted.residual_norm);
    }
  };
  SECTION("a few long rows") {
    expect_right([](Dense<double>& A) { A.middleRows(7001, 3) *= 300; });
  }
  SECTION("heavy rows") {
    expect_right([](Dense<double>& A) { A.middleRows(7001, 3) *= 1e11; });
  }
  SECTION("a column with one entry") {
    expect_right([](Dense<double>& A) { A.col(4) = Column<double>::Unit(n, 9000); });
  }
  SECTION("two columns that differ in one row") {
    expect_right([](Dense<double>& A) { A.col(4) = A.col(3) + 20 * Column<double>::Unit(n, 99); });
  }
  SECTION("two columns that are equal") {
    expect_right([](Dense<double>& A) { A.col(4) = A.col(3); });
  }
}

TEST_CASE("an entry that is not finite is named wherever a sample leaves it") {
  Dense<double> A = normal(n, d, 1);
  A(12'345, 6) = std::numeric_limits<double>::quiet_NaN();
  CHECK_THROWS_WITH(solve_from_sample<double>(A, normal(n, 1, 2), {.epsilon = 0.1}),
                    ContainsSubstring("row 12345, column 6"));
}

TEST_CASE("a checked epsilon takes a sample and one pass, unless the rows are uneven", "[large]") {
  Dense<double> A = normal(100'000, 30, 1);
  Column<double> b = normal(A.rows(), 1, 2);
  b[5] = 300;  // half of the residual lies in one row
  const double least = direct_solve(A, b).residual_norm;
  const auto fit = lstsq(A, b, {.epsilon = 0.05});
  CHECK((fit.ok() && fit.method == Method::sketch && fit.passes == 2 && fit.iterations == 1));
  CHECK((A * fit.x - b).norm() <= (1 + fit.epsilon) * least);

  const auto is_even = [&] {
    const Options options;
    detail::Monitor monitor(options);
    const detail::DenseOperator<double> matrix(detail::hold(A));
    const auto rhs = detail::hold(b).view;
    return detail::has_even_rows(detail::Problem<double>("lstsq", matrix, rhs, options, monitor),
                                 10'000);
  };
  CHECK(is_even());
  for (Index i = 0; i < A.rows(); i += 20) A.row(i) *= 10;
  CHECK(!is_even());
}

}  // namespace row_sample_test
