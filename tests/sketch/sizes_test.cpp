// The size rules, by counting failures over seeds. Each count is compared with the binomial law at
// significance 1e-5. bench/failure_rates_bench.cpp prints the failure rates over a wider grid.
#include <complex>
#include <sketchls/sketchls.hpp>
#include <tuple>

#include "sketch/size_trials.hpp"
#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace sizes_test {
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using detail::Purpose;
using support::Dense;
using trials::count_failures;
using trials::failures;
using trials::flat_columns;
using trials::misses_regression;
using trials::most_failures;
using trials::Problem;
using trials::tall;
using trials::worst_failures;

using Sketches = std::tuple<Gaussian<double>, Rademacher<double>, SRHT<double>, CountSketch<double>,
                            SparseSign<double>>;

TEMPLATE_LIST_TEST_CASE("the sizes hold on coherent input", "", Sketches) {
  const auto holds = [](Purpose purpose, Index d, Accuracy accuracy, int seeds) {
    CAPTURE(purpose, d, accuracy.epsilon, accuracy.delta);
    CHECK(worst_failures<TestType>(purpose, d, accuracy, seeds) <=
          most_failures(seeds, accuracy.delta));
  };
  for (const Index d : {1, 2}) {
    holds(Purpose::regression, d, {0.1, 0.02}, 600);
    holds(Purpose::embedding, d, {0.3, 0.05}, 300);
  }
  holds(Purpose::regression, 10, {0.1, 0.05}, 150);
  holds(Purpose::embedding, 10, {0.5, 0.1}, 60);
  holds(Purpose::regression, 50, {0.5, 0.25}, 16);
  holds(Purpose::embedding, 50, {0.8, 0.25}, 16);
}

TEMPLATE_LIST_TEST_CASE("a fraction of the rows is too few", "", Sketches) {
  constexpr int seeds = 60;
  const Accuracy accuracy{0.2, 0.1};
  const int allowed = most_failures(seeds, accuracy.delta);
  CHECK(worst_failures<TestType>(Purpose::regression, 8, accuracy, seeds, 5) > allowed);
  CHECK(worst_failures<TestType>(Purpose::embedding, 8, accuracy, seeds, 12) > allowed);
}

TEST_CASE("SparseSign needs the nonzeros that the rule gives it") {
  constexpr int seeds = 300;
  const Accuracy accuracy{0.02, 0.02};
  const Problem problem = flat_columns(10, 1, 1);
  const Index k = SparseSign<double>::for_regression(tall, 10, accuracy).rows();
  const int with_four = count_failures(seeds, [&](unsigned seed) {
    const SparseSign<double> sketch(k, tall, Seed{seed}, 4);
    return misses_regression(trials::sketch_top(sketch, problem.columns), accuracy.epsilon);
  });
  CHECK(with_four > most_failures(seeds, accuracy.delta));
  CHECK(failures<SparseSign<double>>(Purpose::regression, problem, accuracy, seeds) <=
        most_failures(seeds, accuracy.delta));
}

TEST_CASE("the sizes hold for a residual that is the conjugate of the column") {
  using Complex = std::complex<double>;
  constexpr int seeds = 2000;
  const Accuracy accuracy{0.1, 0.05};
  Dense<Complex> columns(2, 2);
  columns << 1, 1, Complex(0, 1), Complex(0, -1);
  const int count = count_failures(seeds, [&](unsigned seed) {
    const auto S = Gaussian<Complex>::for_regression(tall, 1, accuracy, Seed{seed});
    const Dense<Complex> sketched = trials::sketch_top(S, columns);
    const Complex x = sketched.col(0).dot(sketched.col(1)) / sketched.col(0).squaredNorm();
    return std::sqrt(1 + std::norm(x)) > 1 + accuracy.epsilon;
  });
  CHECK(count <= most_failures(seeds, accuracy.delta));
}

TEST_CASE("the Gaussian size for regression is the least that the F distribution allows") {
  // From scipy.stats.f.sf.
  const auto rows = [](Index d, double epsilon, double delta) {
    return Gaussian<double>::for_regression(tall, d, {epsilon, delta}).rows();
  };
  CHECK(rows(1, 0.1, 0.01) == 36);
  CHECK(rows(2, 0.5, 0.2) == 5);
  CHECK(rows(200, 0.01, 0.01) == 12635);
  CHECK(rows(7, 0.9, 1e-30) == 127);
  CHECK(rows(50, 0.1, 0.2) == 331);
  CHECK(rows(10000, 0.001, 1e-06) == 5351018);
  CHECK(rows(1, 1e-05, 0.05) == 192075);
}

TEMPLATE_LIST_TEST_CASE("a sketch that would not be shorter is the identity", "", Sketches) {
  const Dense<double> A = support::normal(300, 7, 1);
  const auto S = TestType::for_embedding(300, 7, {.epsilon = 0.01});
  REQUIRE(S.is_identity());
  CHECK(S.apply(A) == A);
  CHECK(S.apply(Eigen::SparseMatrix<double>(A.sparseView())) == A);
  Dense<double> sum = A;
  S.accumulate(sum, A.bottomRows(200), 100);
  S.accumulate(sum, A.topRows(100), 0);
  CHECK(sum == 2 * A);
  CHECK(TestType::for_regression(5, 9, {}).rows() == 5);
  CHECK(TestType::for_regression(0, 0, {}).apply(Dense<double>(0, 0)).size() == 0);
  CHECK(TestType::for_regression(9, Index{1} << (8 * sizeof(Index) - 2), {1e-300, 1e-300})
            .is_identity());
  const auto stream = TestType::for_regression(Index{1} << (8 * sizeof(Index) - 2), 7, {});
  CHECK(!stream.is_identity());
  CHECK(stream.rows() == TestType::for_regression(1'000'000, 7, {}).rows());
}

TEMPLATE_LIST_TEST_CASE("a demand that cannot be met is refused by name", "", Sketches) {
  CHECK_THROWS_WITH(TestType::for_regression(-1, 2, {}), ContainsSubstring("-1 rows"));
  CHECK_THROWS_WITH(TestType::for_affine_embedding(9, -1, {}), ContainsSubstring("-1 columns"));
  for (const double bad : {0.0, 1.0, -0.1, std::nan("")}) {
    CHECK_THROWS_WITH(TestType::for_regression(9, 2, {bad, 0.1}),
                      ContainsSubstring("for_regression: epsilon"));
    CHECK_THROWS_WITH(TestType::for_embedding(9, 2, {0.1, bad}),
                      ContainsSubstring("for_embedding: delta"));
  }
  const auto too_many =
      ContainsSubstring(sizeof(Index) > 4 ? "would need more than 2147483647 rows"
                                          : "would need more than 536870911 rows");
  CHECK_THROWS_WITH(TestType::for_regression(tall, 100, {.epsilon = 1e-9}), too_many);
  CHECK_THROWS_WITH(TestType::for_product(tall, {.epsilon = 1e-200}), too_many);
}

}  // namespace sizes_test
