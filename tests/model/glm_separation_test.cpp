// Where the likelihood has no maximum, fit_glm says so and names the cause. Where it has one, even
// barely, fit_glm finds it.
#include <numeric>

#include "model/glm_reference.hpp"

namespace model_glm_separation_test {

using namespace support;
using namespace sketchls;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Indices = std::vector<Index>;

constexpr Family separable_families[] = {Family::binomial, Family::poisson};

/// From `first` up to, but without, `last`.
Indices between(Index first, Index last) {
  Indices indices(last - first);
  std::iota(indices.begin(), indices.end(), first);
  return indices;
}

/// For a dense and a sparse X, in double and in float, with standard errors and without.
void expect_separated(const GlmProblem& problem, const Indices& columns, const Indices& rows) {
  CAPTURE(problem.family);
  const auto expect = [&](const char* kind, const auto& model) {
    CAPTURE(kind);
    CHECK(model.status == Status::separated);
    CHECK(model.separating_columns == columns);
    CHECK(model.separated_rows == rows);
  };
  expect("dense", problem.fit());
  GlmOptions options = problem.options();
  options.standard_errors = false;
  expect("sparse", fit_glm(Eigen::SparseMatrix<double>(problem.X.sparseView()), problem.y,
                           problem.weights, problem.family, options));
  expect("float",
         fit_glm(Eigen::MatrixXf(problem.X.cast<float>()), Eigen::VectorXf(problem.y.cast<float>()),
                 Eigen::VectorXf(problem.weights.cast<float>()), problem.family, options));
}

/// Its last column is 1 in the first `count` rows, where y is 0, and is 0 in the others.
GlmProblem with_separating_dummy(Family family, Index n, Index d, Index count) {
  GlmProblem problem = GlmProblem::random(family, n, d, 1);
  problem.X.col(d - 1).setZero();
  problem.X.col(d - 1).head(count).setOnes();
  problem.y.head(count).setZero();
  return problem;
}

/// y is 0 in the first half of the rows and 1 in the second, and x rises from `first` in steps
/// of 1.
GlmProblem step_at_the_middle(Index n, double first) {
  GlmProblem problem{Family::binomial, MatrixXd(n, 1), VectorXd::Zero(n)};
  for (Index i = 0; i < n; ++i) problem.X(i) = first + static_cast<double>(i);
  problem.y.tail(n / 2).setOnes();
  return problem;
}

TEST_CASE("complete separation names every row") {
  GlmProblem problem = step_at_the_middle(20, 1);
  expect_separated(problem, {0, 1}, between(0, 20));
  problem = step_at_the_middle(20, -9.5);
  problem.intercept = false;
  expect_separated(problem, {0}, between(0, 20));
}

TEST_CASE("quasi-complete separation does not name the rows that are tied") {
  GlmProblem problem = step_at_the_middle(8, 1);
  problem.X(4) = problem.X(3);
  expect_separated(problem, {0, 1}, {0, 1, 2, 5, 6, 7});
}

TEST_CASE("a dummy that separates is named alone, whatever its units") {
  for (const Family family : separable_families) {
    for (const Index count : {1, 10}) {
      for (const double units : {1.0, -1e-8, 1e8}) {
        CAPTURE(count, units);
        GlmProblem problem = with_separating_dummy(family, 100, 3, count);
        problem.X.col(2) *= units;
        expect_separated(problem, {2}, between(0, count));
      }
    }
  }
}

TEST_CASE("a dummy that separates a few of many rows is found") {
  const GlmProblem problem = with_separating_dummy(Family::binomial, 20'000, 12, 2);
  const Glm model = problem.fit();
  CHECK(model.status == Status::separated);
  CHECK(model.separating_columns == Indices{11});
  CHECK(model.separated_rows == Indices{0, 1});
}

TEST_CASE("two dummies that separate in opposite directions are both named") {
  GlmProblem problem = with_separating_dummy(Family::binomial, 100, 3, 4);
  problem.X.col(1).setZero();
  problem.X.col(1).segment(4, 3).setOnes();
  problem.y.segment(4, 3).setOnes();
  expect_separated(problem, {1, 2}, between(0, 7));
}

TEST_CASE("a baseline category that separates names the intercept and the other categories") {
  for (const Family family : separable_families) {
    GlmProblem problem = GlmProblem::random(family, 90, 3, 1);
    problem.X.rightCols(2).setZero();
    problem.X.col(1).segment(10, 40).setOnes();
    problem.X.col(2).tail(40).setOnes();
    problem.y.head(10).setZero();
    expect_separated(problem, {1, 2, 3}, between(0, 10));
  }
}

TEST_CASE("a combination of columns that separates is named") {
  for (const Family family : separable_families) {
    GlmProblem problem = with_separating_dummy(family, 100, 4, 6);
    for (double& entry : problem.X.reshaped())
      entry = std::round(16 * entry) / 16;  // sums are exact
    problem.X.col(3) += problem.X.col(0) - 2 * problem.X.col(2);
    expect_separated(problem, {0, 2, 3}, between(0, 6));
  }
}

TEST_CASE("a response that is 0 throughout is separated by the intercept, even with a ridge") {
  for (const Family family : separable_families) {
    for (const double ridge : {0.0, 1.0}) {
      CAPTURE(ridge);
      GlmProblem problem{family, normal(30, 2, 1), VectorXd::Zero(30)};
      problem.ridge = ridge;
      expect_separated(problem, {2}, between(0, 30));
    }
  }
  expect_separated({Family::binomial, normal(30, 2, 1), VectorXd::Ones(30)}, {2}, between(0, 30));
}

TEST_CASE("a regressor that is nonzero only where counts are 0 separates if it has one sign") {
  GlmProblem problem = with_separating_dummy(Family::poisson, 100, 3, 5);
  problem.X.col(2).head(5) = VectorXd{{0.001, 0.1, 1, 3, 100}};
  expect_separated(problem, {2}, between(0, 5));
  problem.X(1, 2) = -0.1;
  expect_newton(problem);
}

TEST_CASE("a row of weight 0 neither prevents separation nor is named") {
  for (const Family family : separable_families) {
    GlmProblem problem = with_separating_dummy(family, 100, 2, 5);
    problem.y[1] = 1;
    expect_newton(problem);
    problem.weights[1] = problem.weights[3] = 0;
    expect_separated(problem, {1}, {0, 2, 4});
  }
}

TEST_CASE("a column that separates together with the effects is named") {
  for (const Family family : separable_families) {
    GlmProblem problem = with_separating_dummy(family, 200, 2, 4);
    for (const int levels : {5, 3}) {
      const Labels& labels = problem.sets.emplace_back(random_labels(200, levels, levels));
      for (Index i = 0; i < 200; ++i) problem.X(i, 1) += labels[i];
      CAPTURE(levels);
      expect_separated(problem, {1}, between(0, 4));
    }
  }
}

TEST_CASE("separated rows keep their numbers when others are left out") {
  GlmProblem problem = with_separating_dummy(Family::poisson, 100, 2, 6);
  problem.sets = {random_labels(100, 3, 1)};
  problem.sets[0][0] = 3;
  problem.sets[0][1] = problem.sets[0][3] = 4;
  expect_separated(problem, {1}, {2, 4, 5});
}

/// The fit must be that of the rows from `first_used` on.
Glm expect_left_out(GlmProblem problem, Index first_used) {
  CAPTURE(problem.family);
  const Glm model = problem.fit();
  problem.weights.head(first_used).setZero();
  const GlmReference wanted = newton(problem);
  expect_reference(model, wanted);
  const Index used = wanted.rows_used;
  CHECK(relative_error(model.fitted_values(problem.X).tail(used), wanted.means.tail(used)) <
        newton_tolerance);
  return model;
}

TEST_CASE("groups whose outcomes are all at one end are left out and counted") {
  for (const Family family : separable_families) {
    GlmProblem problem = GlmProblem::random(family, 150, 2, 1);
    Labels& groups = problem.sets.emplace_back(random_labels(150, 4, 1));
    std::ranges::copy(Labels{4, 4, 4, 5, 6, 6}, groups.begin());
    problem.y.head(6) = VectorXd{{0, 0, 0, 0.5, 1, 1}};
    const Index all_ones = family == Family::binomial ? 2 : 0;
    const Glm model = expect_left_out(problem, 4 + all_ones);
    CHECK(model.perfectly_fitted == 3 + all_ones);
    CHECK(model.singletons == 1);
    CHECK(std::isnan(model.effects[0][4]));
    CHECK(std::isnan(model.fitted_values(problem.X)[0]));
  }
}

TEST_CASE("leaving out a singleton may leave a group of zeros, and that a singleton") {
  GlmProblem problem = GlmProblem::random(Family::poisson, 150, 2, 1);
  problem.sets = {random_labels(150, 4, 1), random_labels(150, 3, 2)};
  std::ranges::copy(Labels{4, 4, 4, 0}, problem.sets[0].begin());
  std::ranges::copy(Labels{3, 0, 4, 4}, problem.sets[1].begin());
  problem.y.head(4) = VectorXd{{2, 0, 0, 3}};
  const Glm model = expect_left_out(problem, 4);
  CHECK(model.perfectly_fitted == 2);
  CHECK(model.singletons == 2);
}

/// Two markets of workers and firms. Only the first three rows join them, and all three have a
/// worker of the first, a firm of the second, and y = 0. No level has zeros alone.
GlmProblem two_markets(Family family) {
  constexpr int n = 200;
  GlmProblem problem = GlmProblem::random(family, n, 2, 1);
  problem.sets = {random_labels(n, 3, 1), random_labels(n, 2, 2)};
  for (int i = 0; i < n; ++i) {
    if (i >= n / 2) problem.sets[0][i] += 3;
    if (i >= n / 2 || i < 3) problem.sets[1][i] += 2;
  }
  problem.y.head(3).setZero();
  return problem;
}

TEST_CASE("rows that two sets of effects separate together are left out and counted") {
  for (const Family family : separable_families) {
    CAPTURE(family);
    GlmProblem problem = two_markets(family);
    const Glm model = problem.fit();
    CHECK(model.perfectly_fitted == 3);
    CHECK(model.singletons == 0);

    // One row that is not 0 ties the markets together.
    problem.y[0] = 1;
    expect_newton(problem);

    // Without those rows, each market has a constant of its own. The reference needs connected
    // levels, and gets the same model if a firm of each market shares one label.
    problem.weights.head(3).setZero();
    for (int& firm : problem.sets[1]) firm = firm == 2 ? 0 : firm;
    expect_reference(model, newton(problem));
  }
}

TEST_CASE("a column is not blamed for rows that the effects separate without it") {
  for (const Family family : separable_families) {
    CAPTURE(family);
    GlmProblem problem = two_markets(family);
    problem.X.col(1).setZero();
    problem.X(0, 1) = 1;
    problem.offset[0] = 3;  // so the steps differ between the three rows
    const Glm model = problem.fit();
    CHECK(model.status == Status::success);
    CHECK(model.perfectly_fitted == 3);
    CHECK(model.collinear == Indices{1});
    problem.X(10, 1) = 1;
    problem.y[10] = 0;
    expect_separated(problem, {1}, {10});
  }
}

TEST_CASE("complete separation is found with any number of sets of effects") {
  constexpr Index n = 40;
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    CAPTURE(seed);
    GlmProblem problem{Family::binomial, normal(n, 2, seed), VectorXd(n)};
    for (Index i = 0; i < n; ++i) {
      // Each two rows share their labels and differ in y, so the effects separate nothing.
      problem.y[i] = static_cast<double>(i % 2);
      const double rest = problem.X(i, 1);
      problem.X(i, 0) = rest + (2 * problem.y[i] - 1) * std::abs(problem.X(i, 0));
    }
    for (std::uint64_t k = 0; k <= seed % 3; ++k) {
      Labels& labels = problem.sets.emplace_back(random_labels(n, 4, 3 * seed + k));
      for (Index i = 1; i < n; i += 2) labels[i] = labels[i - 1];
    }
    const Glm model = problem.fit();
    CHECK(model.status == Status::separated);
    CHECK(model.perfectly_fitted == 0);
    CHECK(model.separated_rows == between(0, n));
  }
}

TEST_CASE("a ridge gives separated data a finite fit") {
  const double ridge = GENERATE(1.0, 1e-6);
  CAPTURE(ridge);
  for (GlmProblem problem :
       {step_at_the_middle(20, 1), with_separating_dummy(Family::binomial, 100, 3, 5),
        with_separating_dummy(Family::poisson, 100, 3, 5)}) {
    problem.ridge = ridge;
    expect_newton(problem);
  }
}

TEST_CASE("one overlapping pair is enough for a maximum") {
  for (const Index n : {10, 1000}) {
    for (const double overlap : {1.0, 1e-3, 1e-6}) {
      CAPTURE(n, overlap);
      GlmProblem problem = step_at_the_middle(n, 1 - static_cast<double>(n) / 2);
      problem.X(n / 2) = -overlap;  // the last 0 lies at x = 0
      // A change to x of one rounding changes the fit by about that over the overlap.
      expect_newton(problem, std::max(newton_tolerance, 100 * unit<double> / overlap));
    }
  }
}

TEST_CASE("one outcome against many is enough for a maximum") {
  for (const Family family : separable_families) {
    GlmProblem problem = with_separating_dummy(family, 300, 2, 200);
    for (const double weight : {1.0, 1e-6}) {
      CAPTURE(weight);
      problem.y[0] = 1;
      problem.weights[0] = weight;
      expect_newton(problem);
    }
  }
}

TEST_CASE("a huge outlier in x is not taken for separation") {
  const double outlier = GENERATE(1e3, 1e6, 1e9);
  const double response = GENERATE(0.0, 1.0);
  const double sign = GENERATE(-1.0, 1.0);
  CAPTURE(outlier, response, sign);
  for (const Family family : separable_families) {
    GlmProblem problem = GlmProblem::random(family, 100, 2, 1);
    problem.X(0, 0) = sign * outlier;
    problem.y[0] = response;
    expect_newton(problem);
  }
}

}  // namespace model_glm_separation_test
