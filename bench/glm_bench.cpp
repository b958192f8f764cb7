// A logistic regression with standard errors, and a Poisson gravity model with three sets of
// effects and clustered errors. Each runs beside the linear fit of the same data with the same
// options. glm_peers.py times other software on them.
//
// Beside Google Benchmark's flags, --shrink=K divides the rows by K, and --write=FOLDER leaves each
// problem and its answer there.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <exception>
#include <functional>
#include <iostream>
#include <random>
#include <sketchls/model/fit_glm.hpp>
#include <sketchls/model/fit_linear_model.hpp>
#include <string>

#include "support/handover.hpp"
#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/notes.hpp"
#include "support/regression_problem.hpp"

namespace {

using bench::RegressionProblem;
using Eigen::Index;

/// The columns are correlated. The log-odds have a standard deviation of 2, and about a third of
/// the outcomes are 1.
RegressionProblem yes_or_no(Index rows) {
  constexpr Index columns = 90;
  constexpr double condition = 30;
  RegressionProblem problem;
  problem.X = bench::make_problem(rows, columns, condition).A;
  Eigen::VectorXd log_odds = problem.X * bench::random_matrix(columns, 1, 4).col(0);
  log_odds *= 2 * std::sqrt(double(rows)) / log_odds.norm();
  std::mt19937_64 engine(5);
  problem.y.resize(rows);
  for (Index i = 0; i < rows; ++i)
    problem.y[i] = std::bernoulli_distribution(1 / (1 + std::exp(1 - log_odds[i])))(engine);
  return problem;
}

/// Ten years of exports from each country to each other. The effects are those of the exporter in a
/// year, the pair, and the importer in a year. The regressors are a trade agreement, a common
/// currency and a tariff, and they favour pairs that trade much anyway. The flows span six
/// orders of magnitude. About 30 % are 0, and some pairs never trade.
RegressionProblem trade_flows(int countries) {
  constexpr int years = 10;
  const Eigen::Vector3d coefficients(0.3, 0.15, -2);
  std::mt19937_64 engine(6);
  std::normal_distribution<double> distribution;
  const auto normal = [&] { return distribution(engine); };
  // The logarithm of each country's size walks at random from year to year.
  Eigen::MatrixXd sizes(years, countries);
  for (int country = 0; country < countries; ++country) {
    double size = 2 * normal();
    for (double& in_year : sizes.col(country)) in_year = size += 0.2 * normal();
  }

  const Index rows = Index{countries} * (countries - 1) * years;
  RegressionProblem problem{
      Eigen::MatrixXd(rows, 3), Eigen::VectorXd(rows), Eigen::MatrixXi(rows, 3), {}};
  Index row = 0;
  for (int pair = 0; pair < countries * countries; ++pair) {
    const int exporter = pair / countries, importer = pair % countries;
    if (exporter == importer) continue;
    const double closeness = 1.5 * normal();
    const double agreement_year = years * (1.5 - 0.3 * closeness + normal());
    const double currency_year = years * (3 - 0.3 * closeness + normal());
    for (int year = 0; year < years; ++year, ++row) {
      const bool agreement = year >= agreement_year;
      const double tariff = (agreement ? 0.02 : 0.1) * std::exp(0.5 * normal());
      problem.X.row(row) << double(agreement), double(year >= currency_year), tariff;
      problem.labels.row(row) << exporter * years + year, pair, importer * years + year;
      const double log_mean = 1 + sizes(year, exporter) + sizes(year, importer) + closeness +
                              problem.X.row(row).dot(coefficients) + 0.5 * normal();
      problem.y[row] = double(std::poisson_distribution<std::int64_t>(std::exp(log_mean))(engine));
    }
  }
  return problem;
}

}  // namespace

int main(int argc, char** argv) try {
  using namespace sketchls;
  RegressionProblem problem;  // one is in memory at a time
  GlmModel<double> model;
  const Index shrink = bench::take_shrink(argc, argv);
  const bench::Handover handover(argc, argv, [&](bench::ArrayFile& file) {
    problem.answer = bench::coefficients_and_errors(model);
    problem.write(file);
  });
  const auto describe = [&] {
    return bench::text("%.0f steps", double(model.steps)) +
           bench::text(", %.0f passes", double(model.passes)) +
           bench::text(", deviance %.12g", model.deviance) +
           bench::text(", %.0f rows used", double(model.rows_used)) +
           bench::text(" of %.0f", double(problem.y.size()));
  };

  bench::Suite suite;
  const auto add = [&](const std::string& name, const std::function<RegressionProblem()>& make,
                       const std::function<GlmModel<double>()>& fit,
                       const std::function<LinearModel<double>()>& linear_fit) {
    bench::Group group = handover.group(
        name, [&, make] { problem = make(); }, [&, fit] { model = bench::succeeded(fit()); },
        describe);
    group.cases.insert(group.cases.begin(),
                       {"linear fit", [linear_fit] { bench::succeeded(linear_fit()); }});
    suite.add(group);
  };
  const Eigen::MatrixXd& X = problem.X;
  const Eigen::VectorXd& y = problem.y;
  add(
      "logistic", [&] { return yes_or_no(300'000 / shrink); },
      [&] { return fit_glm(X, y, Family::binomial, {.standard_errors = true}); },
      [&] { return fit_linear_model(X, y, {.standard_errors = true}); });
  // 131 countries give 170,300 rows.
  add(
      "gravity", [&] { return trade_flows(std::max(2, int(131 / std::sqrt(double(shrink))))); },
      [&] { return fit_glm(X, y, Family::poisson, problem.absorbing<GlmOptions>()); },
      [&] { return fit_linear_model(X, y, problem.absorbing<ModelOptions>()); });
  std::cout << bench::processor() << '\n';
  return suite.run(argc, argv);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
