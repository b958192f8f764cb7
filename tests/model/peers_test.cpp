// The same values as other software finds on public data. peers/values.py made the expected ones.
#include <filesystem>
#include <fstream>
#include <map>
#include <sketchls/model/ridge_path.hpp>
#include <sketchls/solve/bounded_lstsq.hpp>
#include <sstream>

#include "model/glm_reference.hpp"
#include "support/data.hpp"

namespace model_peers_test {

using namespace support;
using namespace sketchls;
using Eigen::MatrixXd;
using Eigen::VectorXd;

std::vector<std::string> peer_lines() {
  std::ifstream file(std::filesystem::path(__FILE__).parent_path() / "peers" / "values.txt");
  std::vector<std::string> lines;
  for (std::string line; std::getline(file, line);) lines.push_back(line);
  return lines;
}

VectorXd peer(const std::string& name) {
  static const std::vector<std::string> lines = peer_lines();
  const std::string start = name + ' ';
  std::vector<double> values;
  for (const std::string& line : lines) {
    if (!line.starts_with(start)) continue;
    std::istringstream numbers(line.substr(name.size()));
    for (std::string number; numbers >> number;)
      values.push_back(std::strtod(number.c_str(), nullptr));
  }
  REQUIRE(!values.empty());
  return VectorXd::Map(values.data(), std::ssize(values));
}

/// Every `stride`-th row of a table with a header, and with no quotes below it.
struct Table {
  std::vector<std::vector<std::string>> cells;  // by columns

  explicit Table(const std::string& name, char delimiter = ',', int stride = 1) {
    std::ifstream file(data_path("tables/" + name));
    std::string line;
    std::getline(file, line);
    cells.resize(std::ranges::count(line, delimiter) + 1);
    for (int i = 0; std::getline(file, line); ++i) {
      if (i % stride != 0) continue;
      std::istringstream row(line);
      for (auto& column : cells) std::getline(row, column.emplace_back(), delimiter);
    }
  }

  [[nodiscard]] MatrixXd numbers(const std::vector<int>& columns) const {
    MatrixXd X(cells[0].size(), columns.size());
    for (Index j = 0; j < X.cols(); ++j) {
      for (Index i = 0; i < X.rows(); ++i) X(i, j) = std::stod(cells[columns[j]][i]);
    }
    return X;
  }
};

// A relative error ε in t gives one of about t²ε in the p-value, and t² is below 1,500 for a
// double.
constexpr double p_value_growth = 1500;

// Peers round the smallest p-values to 0 sooner or later than we do.
VectorXd floored(const VectorXd& p_values) { return p_values.cwiseMax(1e-290); }

void expect_tests(const std::string& name, const Model& model, double tolerance) {
  CAPTURE(name);
  CHECK(worst_error(errors_of(model), peer(name + ".errors")) < tolerance);
  CHECK(worst_error(floored(with_first(model, model.intercept_p_value, model.p_values)),
                    floored(peer(name + ".p"))) < p_value_growth * tolerance);
}

VectorXd upper_ends(const Model& model, double level) {
  return with_first(model, model.intercept_confidence_interval(level)[1],
                    model.confidence_intervals(level).col(1));
}

void expect_statsmodels(const std::string& name, const Model& model) {
  constexpr double tolerance = 1e-9;
  CAPTURE(name);
  REQUIRE(model.ok());
  expect_tests(name, model, tolerance);
  CHECK(worst_error(upper_ends(model, 0.9), peer(name + ".upper90")) < tolerance);
  CHECK(worst_error(with_first(model, model.intercept_covariance[0], model.covariance.col(0)),
                    peer(name + ".covariance")) < tolerance);
  const VectorXd f = floored(peer(name + ".f"));
  CHECK(std::abs(model.f_statistic / f[0] - 1) < tolerance);
  CHECK(std::abs(std::max(model.f_p_value, 1e-290) / f[1] - 1) < p_value_growth * tolerance);
  CHECK(std::abs(model.adjusted_r_squared - f[2]) < tolerance);
}

TEST_CASE("tests, intervals and robust errors are those of statsmodels", "[data]") {
  const Table health("randhie.csv");
  const MatrixXd X = health.numbers({1, 2, 3, 4, 5, 6, 7, 8, 9});
  const Eigen::SparseMatrix<double> sparse = X.sparseView();
  const VectorXd y = health.numbers({0});
  const VectorXd weights = X.col(5).array() + 1;
  using enum Covariance;
  for (const Covariance kind : {classical, hc0, hc1, hc2, hc3}) {
    const ModelOptions options{.standard_errors = true, .covariance = kind};
    const std::string name = "health." + std::string(to_string(kind));
    expect_statsmodels(name, fit_linear_model(X, y, options));
    expect_statsmodels("weighted_" + name, fit_linear_model(X, y, weights, options));
    expect_statsmodels("weighted_" + name, fit_linear_model(sparse, y, weights, options));
  }
  const Table houses("housing.csv");
  expect_statsmodels(
      "houses", fit_linear_model(houses.numbers({2, 7}), houses.numbers({8}), houses.numbers({6}),
                                 {.clusters = {Groups(houses.cells[9])}}));
}

/// Where one of the two-way `variances` is negative, fixest repairs it and we give no figure.
void expect_fixest(const std::string& name, const Model& model, const VectorXd& variances = {}) {
  constexpr double tolerance = 1e-8;  // fixest iterates too
  CAPTURE(name);
  REQUIRE(model.ok());
  CHECK(worst_error(estimates_of(model), peer(name + ".estimates")) < tolerance);
  const VectorXd p_values = with_first(model, model.intercept_p_value, model.p_values);
  const VectorXd errors = errors_of(model);
  std::vector<Index> given;
  for (Index j = 0; j < errors.size(); ++j) {
    const bool is_negative = variances.size() > 0 && variances[j] < 0;
    CHECK((std::isnan(errors[j]) && std::isnan(p_values[j])) == is_negative);
    if (!is_negative) given.push_back(j);
  }
  REQUIRE(!given.empty());
  CHECK(worst_error<double>(errors(given), peer(name + ".errors")(given)) < tolerance);
  CHECK(worst_error(floored(p_values(given)), floored(peer(name + ".p")(given))) <
        p_value_growth * tolerance);
  const VectorXd fit = peer(name + ".fit");
  CHECK(static_cast<double>(model.rows_used) == fit[0]);
  CHECK(std::abs(model.r_squared - fit[1]) < tolerance);
  if (model.effects.empty()) return;
  CHECK(std::abs(model.within_r_squared - peer(name + ".within")[0]) < tolerance);
}

TEST_CASE("absorbed effects and clustered errors are those of fixest", "[data]") {
  const Table bikes("hour.csv");
  const MatrixXd X = bikes.numbers({10, 12, 13});
  const VectorXd y = bikes.numbers({16});
  const Groups day(bikes.cells[1]);
  const Groups month(bikes.cells[4]);
  const Groups hour(bikes.cells[5]);
  const Groups weather(bikes.cells[9]);
  const std::map<std::string, ModelOptions> models{
      {"classical", {.standard_errors = true, .absorb = {day, hour}}},
      {"HC1", {.covariance = Covariance::hc1, .absorb = {day, hour}}},
      {"by_day", {.clusters = {day}, .absorb = {day, hour}}},
      {"by_month", {.clusters = {month}, .absorb = {hour, day}}},
      {"by_day_and_hour", {.clusters = {day, hour}, .absorb = {day, hour}}},
      {"one", {.clusters = {day}, .absorb = {hour}}},
      {"three", {.clusters = {hour}, .absorb = {day, hour, weather}}},
      {"none", {.clusters = {day, hour}}}};
  for (const auto& [name, options] : models) {
    const Model model = fit_linear_model(X, y, options);
    expect_fixest("bikes." + name, model);
    CHECK(std::abs(model.adjusted_r_squared - peer("bikes." + name + ".fit")[2]) < 1e-8);
  }
  const std::vector few{Groups(bikes.cells[3]), Groups(bikes.cells[2])};
  const Model repaired = fit_linear_model(X, y, {.clusters = few});
  CHECK((repaired.covariance_repaired &&
         !fit_linear_model(X, y, models.at("none")).covariance_repaired));
  std::vector<std::string> cells = bikes.cells[3];
  for (std::size_t i = 0; i < cells.size(); ++i) cells[i] += bikes.cells[2][i];
  const auto two_way_variances = [&](const std::vector<Groups>& absorb) -> VectorXd {
    const auto one_way = [&](const Groups& clusters) -> VectorXd {
      const ModelOptions options{
          .covariance = Covariance::hc0, .clusters = {clusters}, .absorb = absorb};
      return errors_of(fit_linear_model(X, y, options)).cwiseAbs2();
    };
    return one_way(few[0]) + one_way(few[1]) - one_way(Groups(cells));
  };
  expect_fixest("bikes.few", repaired, two_way_variances({}));
  expect_fixest("bikes.few_absorbed", fit_linear_model(X, y, {.clusters = few, .absorb = {hour}}),
                two_way_variances({hour}));
  expect_fixest("bikes.weighted", fit_linear_model(X, y, bikes.numbers({11}), models.at("by_day")));

  const Table houses("housing.csv");
  const std::vector places{Groups(houses.cells[0]), Groups(houses.cells[1])};
  expect_fixest("places", fit_linear_model(houses.numbers({2, 7}), houses.numbers({8}),
                                           {.standard_errors = true, .absorb = places}));
}

TEST_CASE("ridge paths are those of scikit-learn, and bounded fits those of SciPy", "[data]") {
  const Table wine("winequality-white.csv", ';');
  const MatrixXd X = wine.numbers({0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
  const VectorXd y = wine.numbers({11});
  const Ridges ridges{1e-3, 0.1, 10, 1e5};
  for (const auto& [name, path] :
       {std::pair(std::string("wine"), ridge_path(X, y, ridges)),
        std::pair(std::string("weighted_wine"), ridge_path(X, y, X.col(10), ridges))}) {
    REQUIRE(path.ok());
    CHECK(worst_error(path.loo_errors, peer(name + ".loo")) < 1e-9);
    CHECK(worst_error(path.intercepts, peer(name + ".intercepts")) < 1e-9);
    CHECK(worst_error<double>(path.coefficients.reshaped(), peer(name + ".coefficients")) < 1e-8);
  }
  CHECK(worst_error(nnls(X, y).x, peer("wine.nnls")) < 1e-10);
  CHECK(worst_error(bounded_lstsq(X, y, -0.5, 0.25).x, peer("wine.bounded")) < 1e-10);
}

/// Every seventh hour of the bicycle rentals, with the variables that peers/values.R makes of them.
struct Rides {
  Table table{"hour.csv", ',', 7};
  MatrixXd X = table.numbers({10, 12, 13});
  VectorXd casual = table.numbers({14});
  VectorXd total = table.numbers({16});
  VectorXd repeats = table.numbers({9});
  VectorXd trust = table.numbers({11});
  VectorXd shift = total - casual;
  std::map<Family, VectorXd> responses{
      {Family::binomial, casual}, {Family::poisson, casual}, {Family::gamma, total}};
  std::vector<int> quarters;

  Rides() {
    for (Index i = 0; i < X.rows(); ++i) {
      trust[i] += 0.5;
      shift[i] = std::log1p(shift[i]) / 4;
      responses[Family::binomial][i] = 6 * casual[i] > total[i] ? 1 : 0;
      responses[Family::poisson][i] = std::floor(casual[i] / 10);
      quarters.push_back(std::stoi(table.cells[5][i]) / 6);
    }
  }
};

constexpr double glm_tolerance = 1e-9;

/// The peers give the means of the first three rows that they use. After the two deviances comes
/// `third`, which is the dispersion or the number of rows.
void expect_glm(const std::string& name, const GlmModel<double>& model, const MatrixXd& X,
                double third) {
  CAPTURE(name);
  REQUIRE(model.ok());
  CHECK(worst_error(estimates_of(model), peer(name + ".estimates")) < glm_tolerance);
  const VectorXd fit = peer(name + ".fit");
  CHECK(std::abs(model.deviance / fit[0] - 1) < glm_tolerance);
  CHECK(std::abs(model.null_deviance / fit[1] - 1) < glm_tolerance);
  CHECK(std::abs(third / fit[2] - 1) < last_step_tolerance);
  std::vector<double> means;
  for (const double mean : model.fitted_values(X)) {
    if (!std::isnan(mean)) means.push_back(mean);
  }
  REQUIRE(std::ssize(means) == model.rows_used);
  CHECK(worst_error<double>(VectorXd::Map(means.data(), 3), peer(name + ".means")) < glm_tolerance);
}

TEST_CASE("generalised linear models are those of R's glm and sandwich", "[data]") {
  using enum Covariance;
  const Rides rides;
  const auto expect_r = [&](const std::string& name, const auto& X, const VectorXd& y,
                            const VectorXd& weights, Family family, GlmOptions options,
                            std::initializer_list<Covariance> kinds) {
    options.standard_errors = true;
    for (const Covariance kind : kinds) {
      options.covariance = kind;
      const auto model = fit_glm(X, y, weights, family, options);
      expect_glm("glm." + name, model, rides.X, model.dispersion);
      expect_tests("glm." + name + '.' + std::string(to_string(kind)), model, last_step_tolerance);
    }
  };
  const MatrixXd& X = rides.X;
  const Eigen::SparseMatrix<double> sparse = X.sparseView();
  const VectorXd ones = VectorXd::Ones(X.rows());
  for (const auto& [family, y] : rides.responses) {
    const std::string name(to_string(family));
    expect_r(name, X, y, ones, family, {}, {classical, hc1});
    const GlmOptions shifted{.offset = rides.shift};
    expect_r("weighted." + name, X, y, rides.trust, family, shifted, {classical, hc0, hc2});
    expect_r("weighted." + name, sparse, y, rides.trust, family, shifted, {hc1, hc3});
    expect_r("origin." + name, X, y, ones, family, {.intercept = false, .offset = rides.shift},
             {classical, hc1});
    // R is given each row as often as its weight says.
    expect_r("repeated." + name, X, y, rides.repeats, family, {.frequency_weights = true},
             {classical, hc1, hc3});
  }
  expect_r("trials", X, rides.casual.cwiseQuotient(rides.total), rides.total, Family::binomial, {},
           {classical, hc1, hc3});
}

TEST_CASE("generalised linear models are those of statsmodels and scikit-learn", "[data]") {
  const Rides rides;
  for (const auto& [family, y] : rides.responses) {
    const std::string name = "statsmodels." + std::string(to_string(family));
    const auto model =
        fit_glm(rides.X, y, rides.repeats, family,
                {.standard_errors = true, .frequency_weights = true, .offset = rides.shift});
    CAPTURE(family);
    expect_glm(name, model, rides.X, model.dispersion);
    expect_tests(name, model, last_step_tolerance);
    CHECK(worst_error(upper_ends(model, 0.9), peer(name + ".upper90")) < last_step_tolerance);
    const VectorXd pearson_and_wald{{model.residual_norm * model.residual_norm,
                                     model.f_statistic * static_cast<double>(model.tested_rank)}};
    CHECK(worst_error(pearson_and_wald, peer(name + ".chi2")) < last_step_tolerance);

    const auto penalised = fit_glm(rides.X, y, rides.trust, family, {.solver = {.ridge = 10}});
    REQUIRE(penalised.ok());
    CHECK(worst_error(estimates_of(penalised), peer("sklearn." + std::string(to_string(family)) +
                                                    ".estimates")) < glm_tolerance);
  }
}

TEST_CASE("generalised linear models with effects and clusters are those of fixest", "[data]") {
  const Rides rides;
  const Groups day(rides.table.cells[1]);
  const Groups month(rides.table.cells[4]);
  const Groups hour(rides.table.cells[5]);
  const Groups weather(rides.table.cells[9]);
  const Groups quarter(rides.quarters);
  const std::map<std::string, GlmOptions> models{
      {"none", {.clusters = {day}}},
      {"two_way", {.clusters = {day, hour}}},
      {"one", {.standard_errors = true, .absorb = {day}}},
      {"two", {.covariance = Covariance::hc1, .absorb = {day, quarter}}},
      {"weighted", {.clusters = {day, hour}, .absorb = {day, quarter}, .offset = rides.shift}},
      {"three", {.clusters = {month}, .absorb = {day, quarter, weather}}}};
  for (const auto& [family, y] : rides.responses) {
    for (const auto& [kind, options] : models) {
      const std::string name = "feglm." + kind + '.' + std::string(to_string(family));
      const auto model = kind == "weighted" ? fit_glm(rides.X, y, rides.trust, family, options)
                                            : fit_glm(rides.X, y, family, options);
      expect_glm(name, model, rides.X, static_cast<double>(model.rows_used));
      expect_tests(name, model, last_step_tolerance);
      CHECK(model.rows_used + model.singletons + model.perfectly_fitted == y.size());
    }
  }
}

TEST_CASE("p-values keep their digits far into the tail, and at any degrees of freedom") {
  const VectorXd values = peer("tails");
  for (Index at = 0; at < values.size(); at += 4) {
    const VectorXd row = values.segment(at, 4);
    CAPTURE(row[0], row[1], row[2]);
    CHECK(std::abs(detail::f_tail(row[0], row[1], row[2]) / row[3] - 1) < 1e-11);
    if (row[1] != 1 || row[3] > 0.9) continue;
    CHECK(std::abs(detail::t_critical_value(row[3], row[2]) / std::sqrt(row[0]) - 1) < 1e-11);
  }
}

}  // namespace model_peers_test
