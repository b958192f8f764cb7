#include <numeric>
#include <sstream>

#include "model/indicators.hpp"

namespace model_robust_test {

using namespace support;
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;

Labels each_alone(Index n) {
  Labels labels(n);
  std::iota(labels.begin(), labels.end(), 0);
  return labels;
}

TEMPLATE_TEST_CASE("robust and clustered errors follow their definitions", "", double, float,
                   std::complex<double>) {
  using T = TestType;
  constexpr Index n = 90;
  Dense<T> X = normal<T>(n, 4, 1).array() + T(2);
  // Near-copies take the other way to the meat, which forms the orthonormal basis first.
  const double closeness = GENERATE(1.0, std::pow(unit<T>, 0.3));
  X.col(3) = X.col(2) + static_cast<Real<T>>(closeness) * X.col(3);
  const Column<T> y = normal<T>(n, 1, 2).cwiseProduct(X.col(0));
  const Column<Real<T>> own_weights = normal<Real<T>>(n, 1, 3).cwiseAbs();
  const VectorXd& weights = own_weights.template cast<double>();
  const auto expect = [&](const ModelOptions& options, const VectorXd& variances) {
    CAPTURE(options.covariance, options.clusters.size(), closeness);
    const auto model = fit_linear_model(X, y, own_weights, options);
    REQUIRE(model.ok());
    VectorXd errors(5);
    errors << model.intercept_standard_error, model.standard_errors;
    CHECK(worst_error<double>(errors, variances.cwiseSqrt()) < 300 * unit<T> / closeness);
  };
  const auto variances = [&](const Labels& clusters, double power = 0) -> VectorXd {
    return clustered_variances(X, y, weights, clusters, power);
  };
  expect({.covariance = Covariance::hc0}, variances(each_alone(n)));
  expect({.covariance = Covariance::hc1}, variances(each_alone(n)) * n / (n - 5));
  expect({.covariance = Covariance::hc2}, variances(each_alone(n), 0.5));
  expect({.covariance = Covariance::hc3}, variances(each_alone(n), 1));

  Labels rows(n), columns(n), cells(n);
  for (int i = 0; i < n; ++i) {
    rows[i] = i / 3;
    columns[i] = i / 2;
    cells[i] = int(n) * rows[i] + columns[i];
  }
  const double correction = 30.0 / 29 * (n - 1) / (n - 5);
  expect({.covariance = Covariance::hc0, .clusters = {Groups(rows)}}, variances(rows));
  expect({.clusters = {Groups(rows)}}, correction * variances(rows));
  expect({.clusters = groups_of({columns, rows})},
         correction * (variances(rows) + variances(columns) - variances(cells)));
}

TEST_CASE("frequency weights give the robust errors of repeated rows, in every storage") {
  constexpr Index n = 400;
  const MatrixXd X = MatrixXd(sparse_normal(n, 6, 2, 1));
  const VectorXd y = normal(n, 1, 2);
  const Labels repeats = random_labels(n, 4, 3);
  const Labels firms = random_labels(n, 30, 4);
  std::vector<Index> rows;
  Labels repeated_firms;
  for (Index i = 0; i < n; ++i) {
    rows.insert(rows.end(), repeats[i], i);
    repeated_firms.insert(repeated_firms.end(), repeats[i], firms[i]);
  }
  const MatrixXd long_X = X(rows, Eigen::seqN(0, X.cols()));
  const VectorXd long_y = y(rows);
  const VectorXd weights = Eigen::VectorXi::Map(repeats.data(), n).cast<double>();
  const auto expect = [&](ModelOptions options, const ModelOptions& repeated) {
    const VectorXd wanted = errors_of(fit_linear_model(long_X, long_y, repeated));
    options.frequency_weights = true;
    const auto errors = [&](const auto& M) {
      return errors_of(fit_linear_model(M, y, weights, options));
    };
    CHECK(worst_error(errors(X), wanted) < 1e-12);
    CHECK(worst_error(errors(RowMajor<double>(X)), wanted) < 1e-12);
    CHECK(worst_error(errors(Eigen::SparseMatrix<double>(X.sparseView())), wanted) < 1e-12);
  };
  for (const Covariance kind : {Covariance::hc0, Covariance::hc1, Covariance::hc2, Covariance::hc3})
    expect({.covariance = kind}, {.covariance = kind});
  expect({.clusters = {Groups(firms)}}, {.clusters = {Groups(repeated_firms)}});
  expect({.clusters = {Groups(firms)}, .absorb = {Groups(firms)}},
         {.clusters = {Groups(repeated_firms)}, .absorb = {Groups(repeated_firms)}});
}

TEST_CASE("robust errors do not depend on units, or on a collinear set beside them") {
  const MatrixXd X = normal(300, 3, 1);
  const VectorXd y = normal(300, 1, 2);
  const ModelOptions options =
      GENERATE(ModelOptions{.covariance = Covariance::hc3},
               ModelOptions{.clusters = {Groups(random_labels(300, 20, 3))}});
  const Model plain = fit_linear_model(X, y, options);
  const VectorXd units{{1e-140, 1, 1e140}};
  const Model scaled = fit_linear_model(MatrixXd(X * units.asDiagonal()), y, options);
  CHECK(worst_error<double>(scaled.standard_errors.cwiseProduct(units), plain.standard_errors) <
        1e-12);
  CHECK(std::abs(scaled.f_statistic / plain.f_statistic - 1) < 1e-12);

  MatrixXd twice(300, 4);
  twice << X, 3 * X.col(2);
  const Model collinear = fit_linear_model(twice, y, options);
  CHECK(worst_error<double>(collinear.p_values.head(2), plain.p_values.head(2)) < 1e-11);
  CHECK(collinear.p_values.tail(2).array().isNaN().all());
  CHECK(std::abs(collinear.f_p_value / plain.f_p_value - 1) < 1e-11);
}

TEST_CASE("a statistic that the data cannot give is undefined") {
  MatrixXd X = normal(40, 3, 1);
  const VectorXd y = normal(40, 1, 2);
  SECTION("no degrees of freedom") {
    for (const Covariance kind : {Covariance::classical, Covariance::hc1, Covariance::hc3}) {
      const Model model =
          fit_linear_model(X.topRows(4), y.head(4), {.standard_errors = true, .covariance = kind});
      REQUIRE(model.ok());
      CHECK(model.p_values.array().isNaN().all());
      CHECK(model.confidence_intervals().array().isNaN().all());
      CHECK(std::isnan(model.f_p_value));
      CHECK(std::isnan(model.adjusted_r_squared));
    }
  }
  SECTION("more coefficients than clusters") {
    const Model model = fit_linear_model(X, y, {.clusters = {Groups(random_labels(40, 3, 3))}});
    CHECK(model.test_degrees_of_freedom == 2);
    CHECK(model.p_values.allFinite());
    CHECK(std::isnan(model.f_statistic));
  }
  SECTION("HC3 of a coefficient that rests on one row") {
    X.col(2) = VectorXd::Unit(40, 39);
    const Model model = fit_linear_model(X, y, {.covariance = Covariance::hc3});
    const Model without =
        fit_linear_model(X.topLeftCorner(39, 2), y.head(39), {.covariance = Covariance::hc3});
    CHECK(std::isnan(model.standard_errors[2]));
    CHECK(worst_error<double>(model.standard_errors.head(2), without.standard_errors) < 1e-12);
  }
}

TEST_CASE("a negative two-way variance gives no figure, and spares the other columns") {
  constexpr Index n = 36;
  Labels rows(n), columns(n);
  for (int i = 0; i < n; ++i) {
    rows[i] = i / 6;
    columns[i] = i % 6;
  }
  int negatives = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    const MatrixXd X = normal(n, 2, seed);
    const VectorXd y = normal(n, 1, ~seed);
    const auto variances = [&](const Labels& clusters) -> VectorXd {
      return clustered_variances<double>(X, y, VectorXd::Ones(n), clusters);
    };
    const VectorXd wanted = variances(rows) + variances(columns) - variances(each_alone(n));
    const Model model = fit_linear_model(X, y, {.clusters = groups_of({rows, columns})});
    std::vector<Index> negative;
    for (Index j = 0; j < 3; ++j) {
      const bool is_negative = wanted[(j + 1) % 3] < 0;  // there the intercept comes first
      if (is_negative) negative.push_back(j);
      CHECK(std::isnan(j < 2 ? model.standard_errors[j] : model.intercept_standard_error) ==
            is_negative);
      CHECK(std::isnan(j < 2 ? model.p_values[j] : model.intercept_p_value) == is_negative);
      if (j < 2) CHECK(std::isnan(model.confidence_intervals()(j, 0)) == is_negative);
      if (j < 2 && is_negative) CHECK(std::isnan(model.f_statistic));
    }
    CHECK(model.negative_variances == negative);
    CHECK(model.vanishing_variances.empty());
    std::ostringstream text;
    text << model;
    CHECK((text.str().find("variance is negative") == std::string::npos) == negative.empty());
    negatives += negative.empty() ? 0 : 1;
  }
  CHECK(negatives > 0);
}

TEMPLATE_TEST_CASE("a variance that cancels gives no figure", "", double, float) {
  using T = TestType;
  constexpr Index n = 16;
  const auto gives_none = [](const LinearModel<T>& model) {
    REQUIRE(model.ok());
    CHECK(std::ranges::count(model.vanishing_variances, 0) == 1);
    CHECK(model.negative_variances.empty());
    CHECK(std::isnan(model.standard_errors[0]));
    CHECK(std::isnan(model.p_values[0]));
    CHECK(std::isnan(model.f_p_value));
  };
  Labels regions(n), quarters(n);
  Column<T> in_second(n);
  for (int i = 0; i < n; ++i) {
    regions[i] = i / 8;
    in_second[i] = static_cast<T>(regions[i]);
    quarters[i] = i % 8;
  }
  const Column<T> x = normal<T>(n, 1, 1);
  const Column<T> y = normal<T>(n, 1, 2).array() +
                      static_cast<T>(GENERATE(0, 0.5, 0.8, 1) * std::pow(unit<T>, -0.7));
  const std::vector by_region{Groups(regions)};
  // Two clusters have equal scores here, and those add up to zero.
  gives_none(
      fit_linear_model(x, y, {.clusters = by_region, .absorb = groups_of({regions, quarters})}));
  // Each cluster is fitted by a mean of its own.
  gives_none(fit_linear_model(in_second, y, {.clusters = by_region}));
  // No residual is left, or only rounding errors.
  gives_none(fit_linear_model(x, 0 * x, {.covariance = Covariance::hc1}));
  gives_none(fit_linear_model(x, Column<T>(3 * x.array() + 1), {.covariance = Covariance::hc1}));
}

TEST_CASE("labels and options that make no model are errors that name the cause") {
  const MatrixXd X = normal(40, 3, 1);
  const VectorXd y = normal(40, 1, 2);
  const Groups firm(random_labels(40, 5, 3));
  const Groups too_short(Labels(39));
  const auto refuses = [&](const ModelOptions& options, const char* words) {
    CHECK_THROWS_WITH(fit_linear_model(X, y, options), ContainsSubstring(words));
  };
  refuses({.clusters = {firm, too_short}}, "X has 40 rows but clusters[1] has 39 labels");
  refuses({.absorb = {too_short}}, "X has 40 rows but absorb[0] has 39 labels");
  refuses({.clusters = {Groups(Labels(40))}}, "in one cluster");
  refuses({.clusters = {firm, firm, firm}}, "one or two ways");
  refuses({.covariance = Covariance::hc3, .absorb = {firm}},
          "HC3 errors are not supported with absorbed");
  refuses({.covariance = Covariance::hc2, .clusters = {firm}},
          "HC2 errors are not supported with clusters");
  refuses({.solver = {.ridge = 1}, .clusters = {firm}}, "ridge");
  refuses({.absorb = {Groups(each_alone(40))}}, "alone in a level");
  CHECK_THROWS_WITH(fit_linear_model(X, y).confidence_intervals(),
                    ContainsSubstring("no standard errors"));
  CHECK_THROWS_WITH(fit_linear_model(X, y, {.standard_errors = true}).confidence_intervals(95),
                    ContainsSubstring("between 0 and 1"));
  CHECK_THROWS_WITH(StreamingLinearModel<double>(3, {.covariance = Covariance::hc1}),
                    ContainsSubstring("robust"));
}

TEST_CASE("a model with standard errors prints as a table") {
  // By hand: the slope is 0.8 with variance 0.12, and the intercept 0.6 with variance 1.32.
  const VectorXd x{{1, 2, 3, 4, 5}};
  const VectorXd y{{1, 3, 2, 5, 4}};
  std::ostringstream text;
  text << fit_linear_model(x, y, {.standard_errors = true});
  CHECK_THAT(text.str(), ContainsSubstring("\n           estimate  std. error  t value  p-value"
                                           "\nintercept       0.6     1.14891   0.5222   0.6376"
                                           "\ncolumn 0        0.8     0.34641    2.309   0.1041"
                                           "\nadjusted R² 0.52, F(1, 3) 5.333, p-value 0.1041"
                                           "\nclassical standard errors, 3 degrees of freedom"));
}

}  // namespace model_robust_test
