// What fit_glm refuses, how it is cancelled, and how its model predicts and prints.
#include <sstream>

#include "model/glm_reference.hpp"

namespace model_glm_interface_test {

using namespace support;
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;

void expect_refusal(const GlmProblem& problem, const GlmOptions& options,
                    const std::string& words) {
  const auto fit = [&] {
    return fit_glm(problem.X, problem.y, problem.weights, problem.family, options);
  };
  CHECK_THROWS_AS(fit(), std::invalid_argument);
  CHECK_THROWS_WITH(fit(), ContainsSubstring("sketchls::fit_glm: ") && ContainsSubstring(words));
}

TEST_CASE("a response outside the family's range is an error that names the row") {
  const auto refuses = [](Family family, double value, const std::string& words) {
    GlmProblem problem = GlmProblem::random(family, 20, 2, 1);
    problem.y[7] = problem.y[11] = value;
    expect_refusal(problem, {}, words);
  };
  refuses(Family::binomial, 2, "between 0 and 1 in the binomial family, but row 7 has 2");
  refuses(Family::binomial, -1, "row 7 has -1");
  refuses(Family::poisson, -0.5, "not negative in the Poisson family, but row 7 has -0.5");
  refuses(Family::gamma, 0, "positive in the gamma family, but row 7 has 0");
  for (const Family family : every_family) {
    refuses(family, std::nan(""), "row 7");
    refuses(family, HUGE_VAL, "row 7");
  }
}

TEST_CASE("fit_glm names what is wrong with its arguments") {
  GlmProblem problem = GlmProblem::random(Family::poisson, 20, 2, 1);
  const auto refuses = [&](const std::string& words, const GlmOptions& options = {}) {
    expect_refusal(problem, options, words);
  };
  refuses("X has 20 rows but the offset has 19", {.offset = VectorXd::Zero(19)});
  problem.offset[4] = -HUGE_VAL;  // the logarithm of an exposure of 0
  refuses("the offset is not finite: it has -inf at row 4", {.offset = problem.offset});
  refuses("cannot be combined with a ridge", {.standard_errors = true, .solver = {.ridge = 1}});
  refuses("ridge must be finite and not negative", {.solver = {.ridge = -1}});
  const Groups same(Labels(20, 0));
  refuses("one cluster", {.clusters = {same}});
  refuses("not supported with absorbed effects", {.covariance = Covariance::hc3, .absorb = {same}});
  refuses("20 rows but absorb[0] has 19", {.absorb = {Groups(Labels(19, 0))}});
  problem.y.setZero();
  refuses("no row is left", {.absorb = {same}});
  problem.X(8, 1) = std::nan("");
  refuses("X is not finite: it has nan at row 8, column 1");  // although y is separated
  problem.y[0] = 1;
  refuses("X is not finite: it has nan at row 8, column 1");
  problem.X(8, 1) = 0;
  problem.weights[3] = -1;
  refuses("row 3 has -1");
  problem.weights.setZero();
  refuses("every weight is zero");
  problem.weights.setOnes();
  problem.family = static_cast<Family>(3);
  refuses("family is not one of Family's values");
  problem.family = Family::poisson;
  problem.y = VectorXd::Ones(21);
  refuses("X has 20 rows but y has 21");
}

TEST_CASE("fit_glm is cancelled at whichever call of the progress function asks for it") {
  const bool absorbs = GENERATE(false, true);
  const bool separates = GENERATE(false, true);
  GlmProblem problem = GlmProblem::random(Family::poisson, 60, 2, 1);
  if (absorbs) problem.sets = {random_labels(60, 4, 1), random_labels(60, 3, 2)};
  if (separates) {
    for (Index i = 0; i < 60; ++i) problem.X(i, 1) = problem.y[i] == 0 && i < 20 ? 1 : 0;
  }
  GlmOptions options = problem.options();
  int calls = 0;
  int last_call = 0;
  options.solver.progress = [&](const Progress&) { return ++calls != last_call; };
  const auto status = [&] { return fit_glm(problem.X, problem.y, problem.family, options).status; };
  REQUIRE(status() == (separates ? Status::separated : Status::success));
  const int all_calls = calls;
  REQUIRE(all_calls > 0);
  constexpr int most_tries = 20;
  for (last_call = all_calls; last_call > 0; last_call -= all_calls / most_tries + 1) {
    CAPTURE(absorbs, separates, last_call, all_calls);
    calls = 0;
    CHECK(status() == Status::cancelled);
    CHECK(calls == last_call);
  }
}

/// Three events in an exposure of 2, and twelve in one of 4: the rates are 1.5 and 3.
struct Rates {
  MatrixXd X{{0}, {0}, {1}, {1}};
  VectorXd y{{1, 2, 5, 7}};
  VectorXd offset{{0, 0, std::log(2), std::log(2)}};
  Glm model = fit_glm(X, y, Family::poisson, {.standard_errors = true, .offset = offset});
};

TEST_CASE("a generalised linear model predicts rates, and with an offset counts") {
  const auto [X, y, offset, model] = Rates();
  constexpr double tolerance = 1e-12;
  REQUIRE(model.ok());
  CHECK(worst_error(model.predict(X), VectorXd{{1.5, 1.5, 3, 3}}) < tolerance);
  CHECK(worst_error(model.predict(X, {}, offset), VectorXd{{1.5, 1.5, 6, 6}}) < tolerance);
  CHECK(std::abs(model.linear_predictor(X, {}, offset)[2] - std::log(6)) < tolerance);
  CHECK(worst_error(model.residuals(X, y), VectorXd{{-0.5, 0.5, -1, 1}}) < tolerance);
  CHECK(model.test_degrees_of_freedom == HUGE_VAL);
  CHECK_THROWS_WITH(model.predict(X, {}, VectorXd::Zero(3)),
                    ContainsSubstring("X has 4 rows but the offset has 3"));
  CHECK_THROWS_WITH(model.predict(MatrixXd(4, 2)), ContainsSubstring("2 columns"));
}

TEST_CASE("a probability is predicted however far out the row lies") {
  const MatrixXd X{{0}, {1}};
  const Glm model = fit_glm(X, VectorXd{{0.5, 0.75}}, Family::binomial);
  const VectorXd means = model.predict(MatrixXd{{-1e4}, {1e4}, {-100}});
  CHECK(worst_error(means, VectorXd{{0, 1, std::pow(3, -100)}}) < newton_tolerance);
}

std::string printed(const Glm& model) {
  std::ostringstream out;
  out << model;
  return out.str();
}

TEST_CASE("a generalised linear model prints its family, its deviance and its tests") {
  Glm model = Rates().model;
  model.names = {"treated"};
  const std::string text = printed(model);
  CHECK(text.starts_with("success: family Poisson, log link"));
  CHECK_THAT(text, ContainsSubstring("rows 4, rank 2, deviance 0.674692, null deviance 1.98546\n"));
  // The estimates are log 1.5 and log 2, and their variances 1/3 and 1/3 + 1/12.
  CHECK_THAT(text, ContainsSubstring("           estimate  std. error  z value  p-value\n"
                                     "intercept  0.405465     0.57735   0.7023   0.4825\n"
                                     "treated    0.693147    0.645497    1.074   0.2829\n"));
  CHECK_THAT(text, !ContainsSubstring("inf") && !ContainsSubstring("nan"));

  GlmProblem problem = GlmProblem::random(Family::gamma, 30, 1, 1);
  CHECK_THAT(printed(problem.fit()), ContainsSubstring("dispersion") &&
                                         ContainsSubstring("t value") &&
                                         ContainsSubstring("28 degrees of freedom"));
  problem.family = Family::poisson;
  problem.sets = {Labels(30, 0)};
  problem.sets[0][0] = problem.sets[0][1] = 1;
  problem.y.head(2).setZero();
  CHECK_THAT(printed(problem.fit()), ContainsSubstring("perfectly fitted rows left out 2"));
}

TEST_CASE("a separated model prints the cause and no estimate") {
  Glm model = fit_glm(MatrixXd{{1}, {2}, {3}, {4}}, VectorXd{{0, 0, 1, 1}}, Family::binomial);
  CHECK_THAT(printed(model), ContainsSubstring("(4 rows, by column 0, the intercept)"));
  model.names = {"dose"};
  const std::string text = printed(model);
  CHECK(text.starts_with("separation"));
  CHECK_THAT(text, ContainsSubstring("by dose, the intercept") && !ContainsSubstring("\n"));
}

}  // namespace model_glm_interface_test
