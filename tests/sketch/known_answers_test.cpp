#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "support/catch.hpp"
#include "support/known_sketches.hpp"
#include "support/matrices.hpp"

namespace known_answers_test {
using namespace sketchls;
using Eigen::MatrixXd;

template <class S>
MatrixXd entries_of(const S& sketch) {
  return sketch.apply(MatrixXd(MatrixXd::Identity(sketch.cols(), sketch.cols())));
}

TEST_CASE("a seed gives the sketch that it has always given") {
  for (const auto& answer : support::known_sketches()) {
    CAPTURE(answer.name, answer.computed);
    CHECK(std::abs(answer.computed - answer.expected) < support::known_answer_tolerance);
  }
}

TEST_CASE("each column of a sparse sign sketch has its nonzeros, all of one size") {
  for (const Index nonzeros : {1, 2, 3, 4, 11}) {
    const MatrixXd S = entries_of(SparseSign<double>(23, 400, Seed{1}, nonzeros));
    const double size = 1 / std::sqrt(static_cast<double>(nonzeros));
    CHECK(((S.array().abs() == size).colwise().count() == nonzeros).all());
    CHECK((S.array() != 0).count() == 400 * nonzeros);
    CHECK((S.array() != 0).rowwise().any().all());
  }
  CHECK(entries_of(CountSketch<double>(23, 400, Seed{1})) ==
        entries_of(SparseSign<double>(23, 400, Seed{1}, 1)));
  CHECK(SparseSign<double>(3, 10).nonzeros() == 3);
  CHECK_THROWS_WITH(SparseSign<double>(3, 10, Seed{}, 0),
                    Catch::Matchers::ContainsSubstring("at least 1 nonzero"));
}

TEST_CASE("an SRHT that keeps all its rows is an isometry") {
  for (const Index n : {1, 2, 5, 64, 100, 700}) {
    const auto order = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(n)));
    const MatrixXd S = entries_of(SRHT<double>(order, n, Seed{3}));
    CHECK(support::relative_error(S.transpose() * S, MatrixXd::Identity(n, n)) < 1e-14);
  }
}

TEST_CASE("Gaussian entries are normal, also in the tails") {
  constexpr Index count = 4'000'000;
  Eigen::VectorXd x = Gaussian<double>(count, 1, Seed{5}).apply(Eigen::VectorXd::Ones(1));
  x *= std::sqrt(static_cast<double>(count));
  // χ² over 90 bins of width 0.1 and the two tails: above 170 with probability 1e-6.
  std::vector<double> seen(92);
  for (const double value : x)
    ++seen[static_cast<std::size_t>(std::clamp(10 * value + 46, 0., 91.))];
  const auto below = [](int bin) { return std::erfc((46 - bin) / 10.0 / std::sqrt(2.0)) / 2; };
  double chi_squared = 0;
  for (int bin = 0; bin < 92; ++bin) {
    const double expected =
        count * ((bin == 91 ? 1 : below(bin + 1)) - (bin == 0 ? 0 : below(bin)));
    chi_squared += std::pow(seen[bin] - expected, 2) / expected;
  }
  CHECK(chi_squared < 170);
  // Neighbours share a random word. 5 standard deviations: probability 6e-7.
  CHECK(std::abs(x.head(count - 1).dot(x.tail(count - 1))) < 5 * std::sqrt(count));
}

}  // namespace known_answers_test
