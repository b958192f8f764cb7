// fit_glm finds the maximum of the likelihood that an independent Newton solver finds.
#include "model/glm_reference.hpp"
#include "support/entry_points.hpp"

namespace model_glm_test {

using namespace support;
using namespace sketchls;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// With uneven weights, of which every seventh is 0, and with an offset.
GlmProblem weighted_problem(Family family, Index n, Index d) {
  GlmProblem problem = GlmProblem::random(family, n, d, 1);
  problem.weights = normal(n, 1, 2);
  problem.offset = normal(n, 1, 3);
  for (Index i = 0; i < n; ++i) problem.weights[i] = i % 7 == 0 ? 0 : std::exp(problem.weights[i]);
  return problem;
}

TEST_CASE("a generalised linear model is the same in every storage and by every method") {
  const Family family = GENERATE(from_range(every_family));
  const bool intercept = GENERATE(true, false);
  const double ridge = GENERATE(0.0, 4.0);
  CAPTURE(family, intercept, ridge);
  GlmProblem problem = weighted_problem(family, 150, 4);
  for (Index i = 0; i < problem.X.size(); i += 4) problem.X(i) = 0;
  problem.intercept = intercept;
  problem.ridge = ridge;
  const GlmReference wanted = newton(problem);
  GlmOptions options = problem.options();
  const auto fit = [&](const auto& X) {
    return fit_glm(X, problem.y, problem.weights, family, options);
  };
  for (const Layout layout : every_layout) {
    CAPTURE(layout);
    const Glm model = layout == Layout::products ? fit(ByProducts<double>{&problem.X})
                                                 : with_layout(layout, problem.X, fit);
    expect_reference(model, wanted);
    CHECK(worst_error(model.fitted_values(problem.X), wanted.means) < newton_tolerance);
  }
  for (const Method method : {Method::direct, Method::gram, Method::sketch}) {
    CAPTURE(method);
    options.solver.method = method;
    expect_reference(fit(problem.X), wanted);
  }
  options.solver.method = Method::iterative;
  options.standard_errors = false;
  const Glm iterated = fit(Eigen::SparseMatrix<double>(problem.X.sparseView()));
  REQUIRE(iterated.ok());
  CHECK(relative_error(estimates_of(iterated), wanted.estimates) < newton_tolerance);
}

TEST_CASE("a generalised linear model in float has most of float's digits") {
  constexpr double tolerance = 100 * unit<float>;
  for (const Family family : every_family) {
    CAPTURE(family);
    GlmProblem problem = GlmProblem::random(family, 500, 4, 1);
    const Eigen::MatrixXf X = problem.X.cast<float>();
    const Eigen::VectorXf y = problem.y.cast<float>();
    problem.X = X.cast<double>();
    problem.y = y.cast<double>();
    for (const auto& sets : {{}, std::vector{random_labels(500, 5, 1), random_labels(500, 3, 2)}}) {
      problem.sets = sets;
      const GlmReference wanted = newton(problem);
      const GlmModel<float> model = fit_glm(X, y, family, problem.options());
      REQUIRE(model.ok());
      CHECK(relative_error(model.coefficients, wanted.estimates.tail(4)) < tolerance);
      CHECK(relative_error(model.standard_errors, wanted.errors.tail(4)) < tolerance);
      CHECK(relative_error(model.fitted_values(X), wanted.means) < tolerance);
      CHECK(std::abs(model.deviance / wanted.deviance - 1) < tolerance);
    }
  }
}

TEST_CASE("a generalised linear model with absorbed effects is the one with indicators") {
  const Family family = GENERATE(from_range(every_family));
  constexpr Index n = 400;
  GlmProblem problem = weighted_problem(family, n, 3);
  for (const int levels : {9, 5, 3}) {
    problem.sets.push_back(random_labels(n, levels, levels));
    problem.ridge = levels == 5 ? 3 : 0;  // it spares the effects
    CAPTURE(family, levels);
    const GlmReference wanted = newton(problem);
    const Glm model = problem.fit();
    expect_reference(model, wanted);
    CHECK(worst_error(model.fitted_values(problem.X), wanted.means) < 10 * newton_tolerance);
    expect_reference(fit_glm(Eigen::SparseMatrix<double>(problem.X.sparseView()), problem.y,
                             problem.weights, family, problem.options()),
                     wanted);
  }
}

TEST_CASE("the null deviance is that of the intercept and the offset") {
  for (const Family family : every_family) {
    for (const bool intercept : {true, false}) {
      CAPTURE(family, intercept);
      GlmProblem problem = weighted_problem(family, 100, 2);
      problem.intercept = intercept;
      const Glm model = problem.fit();
      problem.X.resize(100, 0);
      const double wanted = newton(problem).deviance;
      CHECK(std::abs(model.null_deviance / wanted - 1) < newton_tolerance);
      CHECK(std::abs(model.r_squared - (1 - model.deviance / wanted)) < newton_tolerance);
      if (intercept) expect_newton(problem);
    }
  }
}

TEST_CASE("collinear columns of a generalised linear model are named, and share their effect") {
  for (const Family family : every_family) {
    CAPTURE(family);
    GlmProblem problem = weighted_problem(family, 200, 3);
    const GlmReference wanted = newton(problem);
    problem.X.conservativeResize(Eigen::NoChange, 5);
    problem.X.col(3) = 2 * problem.X.col(0);
    problem.X.col(4).setConstant(7);
    const Glm model = problem.fit();
    REQUIRE(model.ok());
    CHECK(model.collinear == std::vector<Index>{0, 3, 4});
    CHECK(model.rank == wanted.rank);
    const VectorXd& b = wanted.estimates;
    CHECK(relative_error(estimates_of(model), VectorXd{{b[0], b[1] / 5, b[2], b[3], 2 * b[1] / 5,
                                                        0}}) < newton_tolerance);
    CHECK(relative_error(model.standard_errors.segment(1, 2), wanted.errors.tail(2)) <
          last_step_tolerance);
    CHECK(std::isnan(model.standard_errors[0]));
  }
}

TEST_CASE("a ridge fits a generalised linear model with more columns than rows") {
  for (const Family family : every_family) {
    GlmProblem problem = weighted_problem(family, 25, 40);
    for (const double ridge : {5.0, 0.01}) {
      CAPTURE(ridge);
      problem.ridge = ridge;
      expect_newton(problem);
    }
  }
}

TEST_CASE("a row of weight 0 counts for nothing, however far out it lies") {
  for (const Family family : every_family) {
    CAPTURE(family);
    GlmProblem problem = weighted_problem(family, 100, 2);
    const GlmReference wanted = newton(problem);
    problem.X(0, 0) = 1e6;
    problem.X(7, 0) = -1e6;
    problem.offset[14] = 1e4;
    expect_reference(problem.fit(), wanted);
  }
}

TEST_CASE("the means and units of the columns cost a generalised linear model no digits") {
  const VectorXd units{{0x1p-100, 1, 0x1p100}};
  constexpr double mean = 0x1p30;
  for (const Family family : every_family) {
    CAPTURE(family);
    GlmProblem problem = GlmProblem::random(family, 200, 3, 1);
    for (double& entry : problem.X.col(1)) entry = (entry + mean) - mean;  // so the shift is exact
    GlmReference wanted = newton(problem);
    for (double& entry : problem.X.col(1)) entry += mean;
    wanted.estimates[0] -= mean * wanted.estimates[2];
    for (Index j = 0; j < 3; ++j) {
      problem.X.col(j) *= units[j];
      wanted.estimates[j + 1] /= units[j];
      wanted.errors[j + 1] /= units[j];
    }
    const Glm model = problem.fit();
    REQUIRE(model.ok());
    CHECK(worst_error(estimates_of(model), wanted.estimates) < newton_tolerance);
    CHECK(worst_error<double>(model.standard_errors, wanted.errors.tail(3)) < last_step_tolerance);
    CHECK(std::abs(model.deviance / wanted.deviance - 1) < newton_tolerance);
  }
}

TEST_CASE("the units of y and of the weights do not decide when Newton's method stops") {
  const double scale = GENERATE(1e-9, 1e12);
  const bool absorbs = GENERATE(false, true);
  CAPTURE(scale, absorbs);
  for (const Family family : every_family) {
    GlmProblem problem = GlmProblem::random(family, 150, 3, 1);
    if (absorbs) problem.sets = {random_labels(150, 4, 1), random_labels(150, 3, 2)};
    (family == Family::binomial ? problem.weights : problem.y) *= scale;
    expect_newton(problem);
  }
}

TEST_CASE("responses that span many orders of magnitude are fitted") {
  constexpr Index n = 300;
  const std::uint64_t seed = GENERATE(1, 2, 3);
  CAPTURE(seed);
  const MatrixXd X = normal(n, 3, seed);
  const VectorXd predictors = X.col(0) - X.col(1);
  SECTION("counts with a heavy tail") {
    const VectorXd noise = normal(n, 1, ~seed);
    expect_newton({Family::poisson, X, draw_responses(Family::poisson, predictors + 4 * noise, 1)});
  }
  SECTION("counts whose means reach from e⁻²⁰ to e²⁰") {
    // The deviance is a small difference of terms as large as y·log(y).
    const GlmProblem problem{Family::poisson, X,
                             draw_responses(Family::poisson, 5 * predictors, 1)};
    expect_newton(problem, 100 * newton_tolerance);
  }
  SECTION("amounts from a gamma distribution of shape 0.1") {
    expect_newton({Family::gamma, X, draw_responses(Family::gamma, predictors, 1, 0.1)});
  }
  SECTION("amounts whose means reach from e⁻²⁰⁰ to e²⁰⁰") {
    GlmProblem problem{Family::gamma, X, draw_responses(Family::gamma, predictors, 1)};
    GlmReference wanted = newton(problem);
    for (Index i = 0; i < n; ++i) problem.y[i] *= std::exp(64 * X(i, 2));
    wanted.estimates[3] += 64;
    expect_reference(problem.fit(), wanted);
  }
}

TEST_CASE("a gamma fit converges where its curvature is far below Fisher's information") {
  // Both responses are the share a of their means, and so is the curvature of the information.
  GlmProblem problem{Family::gamma, MatrixXd{{1}, {-1}}, VectorXd(2)};
  problem.intercept = false;
  for (const double a : {1e-1, 1e-2, 1e-3, 1e-4}) {
    for (const double b : {0.01, 0.3, 2.0}) {
      CAPTURE(a, b);
      problem.y = VectorXd{{a * std::exp(b), a * std::exp(-b)}};
      const Glm model = problem.fit();
      REQUIRE(model.ok());
      CHECK(std::abs(model.coefficients[0] - b) < newton_tolerance);
    }
  }
}

TEST_CASE("linear predictors whose means round to 0 or 1 are fitted") {
  for (const Family family : {Family::binomial, Family::poisson}) {
    GlmProblem problem = GlmProblem::random(family, 200, 2, 1);
    for (const double far : {50.0, 2000.0}) {
      CAPTURE(far);
      problem.X(0, 0) = problem.offset[1] = -far;
      problem.y[0] = problem.y[1] = 0;
      if (family == Family::binomial) {
        problem.X(2, 0) = far;
        problem.y[2] = 1;
      }
      expect_newton(problem);
    }
    // This row's mean is all but 0 although its y is 1, so it pulls as hard as a row can.
    problem.y[3] = 1;
    for (const double far : {50.0, 300.0}) {
      CAPTURE(far);
      problem.offset[3] = -far;
      expect_newton(problem);
    }
  }
}

TEST_CASE("a saturated generalised linear model fits every row") {
  const MatrixXd X{{0, 0}, {1, 0}, {0, 1}};
  const VectorXd y{{0.5, 0.2, 0.8}};
  const VectorXd trials{{10, 10, 10}};
  for (const Family family : every_family) {
    CAPTURE(family);
    const Glm model = fit_glm(X, y, trials, family, {.standard_errors = true});
    REQUIRE(model.ok());
    CHECK(worst_error(model.fitted_values(X), y) < 1e-12);
    CHECK((model.deviance >= 0 && model.deviance < 1e-12));
    CHECK(model.degrees_of_freedom == 0);
    if (family == Family::gamma) {
      CHECK((std::isnan(model.dispersion) && std::isnan(model.standard_errors[0])));
    } else {
      // The variance of a log odds ratio, or of a log ratio, is the sum of 1/count over its cells.
      const double failures = family == Family::binomial ? 1.0 / 5 + 1.0 / 8 : 0;
      CHECK(std::abs(model.standard_errors[0] - std::sqrt(1.0 / 5 + 1.0 / 2 + failures)) <
            last_step_tolerance);
    }
  }
}

TEST_CASE("responses that equal their means give back the coefficients") {
  const MatrixXd X = normal(50, 2, 1);
  for (const Family family : every_family) {
    CAPTURE(family);
    VectorXd y = X.col(0) - X.col(1);
    for (double& value : y) value = 1 / (std::exp(-value) + (family == Family::binomial ? 1 : 0));
    const Glm model = fit_glm(X, y, family, {.standard_errors = true});
    REQUIRE(model.ok());
    CHECK(relative_error(estimates_of(model), VectorXd{{0, 1, -1}}) < 1e-13);
    if (family == Family::gamma) continue;
    const GlmProblem problem{family, X, y};
    CHECK(worst_error(errors_of(model), newton(problem).errors) < last_step_tolerance);
  }
}

TEST_CASE("a tall generalised linear model is exact, to the same bits on any number of threads") {
  const Family family = GENERATE(from_range(every_family));
  CAPTURE(family);
  GlmProblem problem = GlmProblem::random(family, 20'000, 12, 1);
  // A sample of the rows is likely to miss the four that determine this coefficient.
  problem.X.col(11).setZero();
  for (const Index i : {5003, 5004, 17'011, 17'012}) {
    problem.X(i, 11) = 1;
    problem.y[i] = i % 2 == 0 ? 0.25 : 1;
  }
  GlmOptions options = problem.options();
  options.solver.threads = 2;
  const Glm model = fit_glm(problem.X, problem.y, family, options);
  expect_reference(model, newton(problem));
  options.solver.threads = 1;
  const Glm alone = fit_glm(problem.X, problem.y, family, options);
  CHECK(estimates_of(alone) == estimates_of(model));
  CHECK(errors_of(alone) == errors_of(model));
  CHECK(alone.deviance == model.deviance);
}

TEST_CASE(
    "a generalised linear model with large sets of effects has the same bits on any threads") {
  constexpr Index n = 20'000;
  const GlmProblem problem = GlmProblem::random(Family::poisson, n, 2, 1);
  const std::vector sets = groups_of({random_labels(n, 3000, 1), random_labels(n, 50, 2)});
  const auto fit = [&](int threads) {
    return fit_glm(problem.X, problem.y, problem.family,
                   {.solver = {.threads = threads}, .clusters = {sets[0]}, .absorb = sets});
  };
  const Glm model = fit(2);
  const Glm alone = fit(1);
  REQUIRE(model.ok());
  CHECK(alone.coefficients == model.coefficients);
  CHECK(alone.standard_errors == model.standard_errors);
  CHECK(alone.effects[1] == model.effects[1]);
}

TEST_CASE("a generalised linear model with thousands of sparse columns finds planted ones") {
  // Each row comes twice, with responses equally far above and below its mean.
  constexpr Index d = 2000;
  constexpr Index half = 2 * d;
  const MatrixXd values = normal(half, 2, 1);
  const VectorXd planted = normal(d, 1, 2) / 2;
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < 2 * half; ++i) {
    const int row = i / 2;
    entries.emplace_back(i, row % d, row < d ? 1 : -1);
    entries.emplace_back(i, (row + 1) % d, values(row, 0) / 2);
    entries.emplace_back(i, (row + 7) % d, values(row, 1) / 2);
  }
  Eigen::SparseMatrix<double> X(2 * half, d);
  X.setFromTriplets(entries.begin(), entries.end());
  for (const Family family : every_family) {
    CAPTURE(family);
    VectorXd y = X * planted;
    for (Index i = 0; i < y.size(); ++i) {
      const bool binomial = family == Family::binomial;
      const double mean = 1 / (std::exp(-y[i] - 0.25) + (binomial ? 1 : 0));
      // Half the responses of the first two families lie at an end of their range.
      const double reach = binomial ? std::min(mean, 1 - mean) : mean;
      y[i] = mean + (i % 2 == 0 ? reach : -reach) * (family == Family::gamma ? 0.5 : 1);
    }
    const Glm model = fit_glm(X, y, family);
    REQUIRE(model.ok());
    CHECK(relative_error(model.coefficients, planted) < newton_tolerance);
    CHECK(std::abs(model.intercept - 0.25) < newton_tolerance);
  }
}

}  // namespace model_glm_test
