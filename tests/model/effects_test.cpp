#include <Eigen/QR>
#include <limits>
#include <list>
#include <numbers>

#include "model/indicators.hpp"

namespace model_effects_test {

using namespace support;
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("Groups number any labels in their order") {
  const Groups words(std::list<std::string>{"pear", "apple", "pear", ""});
  CHECK(words.codes() == Labels{2, 1, 2, 0});
  CHECK(words.label(1) == "apple");
  CHECK(words.find("pear") == 2);
  CHECK(!words.find("plum"));
  CHECK_THROWS_WITH(words.label(3), ContainsSubstring("no level 3"));

  constexpr auto least = std::numeric_limits<std::int64_t>::min();
  const Groups spread(std::vector<std::int64_t>{7, least, -(least + 1), -1});
  CHECK(spread.codes() == Labels{2, 0, 3, 1});
  CHECK(spread.label(0) == "-9223372036854775808");
  CHECK(spread.find(7U) == 2);
  CHECK(!spread.find(std::numeric_limits<std::uint64_t>::max()));
  CHECK(Groups(Eigen::Vector3i(5, -2, 5)).codes() == Labels{1, 0, 1});
  CHECK(Groups(std::vector<bool>{true, false}).codes() == Labels{1, 0});
}

/// Rows come in pairs with the same labels, so that none is alone.
std::vector<Labels> random_design(Index n, std::uint64_t seed) {
  std::mt19937_64 engine(seed);
  const int parts = 1 + static_cast<int>(engine() % 3);
  std::vector<Labels> sets(1 + engine() % 4, Labels(n));
  for (Labels& labels : sets) {
    const int levels = 1 + static_cast<int>(engine() % 14);
    const auto kind = engine() % 4;
    for (int i = 0; i < n; i += 2) {
      const int drawn = static_cast<int>(engine() % levels);
      const int disconnected = drawn * parts + i % parts;
      const int nested = sets[0][i] / 2;
      const int sum =
          sets[0][i] + (sets.size() > 1 ? sets[1][i] : 0);  // as age is of year and cohort
      labels[i] = labels[i + 1] = &labels == sets.data()
                                      ? disconnected
                                      : std::array{drawn, disconnected, nested, sum}[kind];
    }
  }
  return sets;
}

/// Eigen picks a basis among the indicators, and the reference fits X beside that.
MatrixXd independent_indicators(const std::vector<Labels>& sets) {
  const MatrixXd indicators = with_indicators(MatrixXd(std::ssize(sets[0]), 0), sets);
  Eigen::ColPivHouseholderQR<MatrixXd> qr(indicators.rows(), indicators.cols());
  qr.setThreshold(1e-10).compute(indicators);
  return (indicators * qr.colsPermutation()).leftCols(qr.rank());
}

TEMPLATE_TEST_CASE("absorbed effects give the model with explicit indicators", "", double, float,
                   std::complex<double>) {
  using T = TestType;
  using Wide = detail::Double<T>;
  for (std::uint64_t seed = 0; seed < 25; ++seed) {
    CAPTURE(seed);
    const Index n = 160 + 20 * static_cast<Index>(seed % 5);
    const Index d = 1 + static_cast<Index>(seed % 10);
    const std::vector<Labels> sets = random_design(n, seed);
    const Dense<T> X = normal<T>(n, d, seed).array() + T(3);
    const Column<T> y = normal<T>(n, 1, ~seed) + X.col(0);
    Column<Real<T>> weights = Column<Real<T>>::Ones(n);
    if (seed % 2 == 1) weights = normal<Real<T>>(n, 1, seed + 99).array().exp();
    const ModelOptions options{.standard_errors = true, .absorb = groups_of(sets)};
    const auto model = seed % 3 == 0 ? fit_linear_model(Eigen::SparseMatrix<T>(X.sparseView()), y,
                                                        weights, options)
                                     : fit_linear_model(X, y, weights, options);
    REQUIRE(model.ok());

    const MatrixXd indicators = independent_indicators(sets);
    Dense<Wide> design(n, d + indicators.cols());
    design << X.template cast<Wide>(), indicators.template cast<Wide>();
    const auto wanted =
        regress<Wide>(design, y.template cast<Wide>(), weights.template cast<double>(), false);
    const double tolerance = std::max(100 * unit<T>, 1e-11);
    CHECK(model.rank == design.cols());
    CHECK(model.exact_rank);
    CHECK(model.singletons == 0);
    CHECK(relative_error(model.coefficients, wanted.estimates.head(d)) < tolerance);
    CHECK(relative_error(model.standard_errors, wanted.standard_errors.head(d)) < tolerance);
    CHECK(relative_error(model.fitted_values(X), design.lazyProduct(wanted.estimates)) < tolerance);
  }
}

TEST_CASE("several sets under very uneven weights give the fit with explicit indicators") {
  int fits = 0;
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    CAPTURE(seed);
    const Index n = 40 + static_cast<Index>(seed % 100);
    std::vector<Labels> sets(3 + seed % 2);
    for (std::uint64_t k = 0; k < sets.size(); ++k)
      sets[k] = random_labels(n, 2 + static_cast<int>((7 * seed + 5 * k) % (n / 5)), 4 * seed + k);
    const MatrixXd X = normal(n, 2, seed);
    const VectorXd y = normal(n, 1, ~seed) + X.col(0);
    const Labels exponents = random_labels(n, 601, ~seed);
    VectorXd weights(n);
    for (Index i = 0; i < n; ++i) weights[i] = std::pow(10, exponents[i] / 100.0 - 3);
    const Model model = fit_linear_model(X, y, weights, {.absorb = groups_of(sets)});
    REQUIRE(model.ok());
    if (!model.collinear.empty()) continue;
    const MatrixXd indicators = independent_indicators(sets);
    MatrixXd design(n, 2 + indicators.cols());
    design << X, indicators;
    const VectorXd wanted = regress(design, y, weights, false).estimates;
    CHECK(relative_error(model.coefficients, wanted.head(2)) < 1e-10);
    ++fits;
  }
  CHECK(fits > 250);
}

TEST_CASE("the weights of a Poisson fit cost a three-way panel few steps") {
  constexpr int side = 40;
  constexpr int periods = 8;
  constexpr int n = side * side * periods;
  std::vector<Labels> sets(3);
  const VectorXd draws = normal(n, 1, 1);
  const MatrixXd X = normal(n, 1, 2);
  VectorXd weights(n), y(n);
  for (int i = 0; i < n; ++i) {
    sets[0].push_back(i / periods);
    sets[1].push_back(i / periods / side * periods + i % periods);
    sets[2].push_back(i % (side * periods));
    const double effects =
        draws[3 * Index{sets[0][i]}] + draws[3 * sets[1][i] + 1] + draws[3 * sets[2][i] + 2];
    weights[i] = std::round(std::exp(std::numbers::sqrt3 * effects)) + 0.1;
    y[i] = 2 * X(i) + effects;
  }
  Index passes = 0;
  const Options counting{.progress = [&](const Progress& now) {
    passes = std::max(passes, now.passes);
    return true;
  }};
  const Model model =
      fit_linear_model(X, y, weights, {.solver = counting, .absorb = groups_of(sets)});
  REQUIRE(model.ok());
  CHECK(std::abs(model.coefficients[0] - 2) < 1e-12);
  CHECK(relative_error(model.fitted_values(X), y) < 1e-10);
  CHECK(passes < 50);  // the diagonal alone takes about twice as many
}

/// Each worker has six rows, in two neighbouring firms. y = X·1 + effects + noise, where the noise
/// is ±1 on two rows that are otherwise equal, and so is the residual.
struct Chain {
  Labels workers, firms, years;
  MatrixXd X;
  VectorXd y;
  VectorXd noise;

  explicit Chain(int count) : X(normal(6 * Index{count}, 2, 1)), y(X.rows()), noise(X.rows()) {
    const Labels drawn = random_labels(X.rows(), 4, 2);
    for (int i = 0; i < X.rows(); ++i) {
      workers.push_back(i / 6);
      firms.push_back(i / 12 + (i % 6 < 2 ? 0 : 1));
      years.push_back(drawn[i - i % 2]);
      X(i, 0) += firms[i];
      X.row(i) = X.row(i - i % 2);
      noise[i] = i % 2 == 0 ? 1 : -1;
      y[i] = X.row(i).sum() + std::sin(workers[i]) + std::sqrt(firms[i]) + years[i] + noise[i];
    }
  }
};

TEST_CASE("effects along a long chain converge, to the same bits on any number of threads") {
  const Chain chain(12000);
  ModelOptions options{.clusters = {Groups(chain.firms)},
                       .absorb = groups_of({chain.years, chain.firms, chain.workers})};
  const Model model = fit_linear_model(chain.X, chain.y, options);
  REQUIRE(model.ok());
  CHECK(relative_error(model.coefficients, VectorXd::Ones(2)) < 1e-11);
  CHECK(relative_error(model.residuals(chain.X, chain.y), chain.noise) < 1e-9);
  CHECK(model.rank == 2 + 12000 + 6000 + 3);
  options.solver.threads = 1;
  const Model alone = fit_linear_model(chain.X, chain.y, options);
  CHECK(alone.coefficients == model.coefficients);
  CHECK(alone.effects[1] == model.effects[1]);
}

TEST_CASE("a chain whose effects are far longer than its data converges", "[large]") {
  const Chain chain(100'000);
  const Model model = fit_linear_model(
      chain.X, chain.y, {.absorb = groups_of({chain.workers, chain.firms, chain.years})});
  REQUIRE(model.ok());
  CHECK(relative_error(model.coefficients, VectorXd::Ones(2)) < 1e-11);
}

TEST_CASE("a projection that did not converge is a failure") {
  const Chain chain(3000);
  const std::vector<Groups> sets = groups_of({chain.workers, chain.firms});
  const Model cut =
      fit_linear_model(chain.X, chain.y, {.solver = {.max_iterations = 2}, .absorb = sets});
  CHECK(cut.status == Status::iteration_limit);
  CHECK(cut.coefficients.array().isNaN().all());
  const Options cancel{.progress = [](const Progress&) { return false; }};
  CHECK(fit_linear_model(chain.X, chain.y, {.solver = cancel, .absorb = sets}).status ==
        Status::cancelled);
}

TEST_CASE("a covariate that the effects explain is named, and spoils no other") {
  const Chain chain(GENERATE(40, 3000));
  MatrixXd X(chain.X.rows(), 5);
  for (Index i = 0; i < X.rows(); ++i) {
    const double explained =
        std::cos(chain.firms[i]) + 0.1 * chain.workers[i] + 0.3 * chain.years[i];
    X.row(i) << chain.X.row(i), explained, 1e9 + 0.1 * chain.workers[i], 0.7;
  }
  const ModelOptions options{.standard_errors = true,
                             .absorb = groups_of({chain.workers, chain.firms, chain.years})};
  const Model model = fit_linear_model(X, chain.y, options);
  const Model plain = fit_linear_model(chain.X, chain.y, options);
  CHECK(model.collinear == std::vector<Index>{2, 3, 4});
  CHECK(model.rank == plain.rank);
  CHECK(model.coefficients.tail(3).isZero(1e-9));
  CHECK(relative_error(model.coefficients.head(2), VectorXd::Ones(2)) < 1e-10);
  CHECK(relative_error(model.standard_errors.head(2), plain.standard_errors) < 1e-10);
}

TEST_CASE("rows that are alone are dropped in turn, and effects predict only what they determine") {
  // Dropping the last row leaves firm d alone, and that worker 3. Firm e is a component of its own.
  const Labels workers{0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 4};
  const std::vector<std::string> firms{"a", "a", "b", "a", "b", "b", "e", "e", "a", "d", "d"};
  const VectorXd x = normal(11, 1, 1);
  const VectorXd y = 2 * x + VectorXd{{1, 1, 11, 2, 12, 12, 7, 7, 0, 0, 0}};
  const Model model = fit_linear_model(x, y, {.absorb = {Groups(workers), Groups(firms)}});
  REQUIRE(model.ok());
  CHECK(model.singletons == 3);
  CHECK(model.rows_used == 8);
  CHECK(model.rank == 1 + 3 + 3 - 2);
  CHECK(relative_error(model.effects[0].head(3), VectorXd{{1, 2, 7}}) < 1e-13);
  CHECK(relative_error(model.effects[1](Labels{0, 1, 3}), VectorXd{{0, 10, 0}}) < 1e-13);
  CHECK(model.fitted_values(x).tail(3).array().isNaN().all());

  const std::vector labels{Groups(Labels{1, 0, 9, 0}), Groups(std::vector{"b", "e", "a", "d"})};
  const VectorXd predicted = model.predict(VectorXd::Ones(4), labels);
  CHECK(std::abs(predicted[0] - 14) < 1e-12);
  CHECK(predicted.tail(3).array().isNaN().all());
  CHECK_THROWS_WITH(model.predict(x), ContainsSubstring("2 sets of effects"));
  CHECK_THROWS_WITH(model.predict(x, labels), ContainsSubstring("11 rows but groups[0] has 4"));
}

TEST_CASE("a ridge shrinks the coefficients and not the effects") {
  const Labels firms = random_labels(200, 7, 1);
  const MatrixXd X = normal(200, 3, 2);
  const VectorXd y = normal(200, 1, 3);
  MatrixXd design = with_indicators(X, {firms});
  design.conservativeResizeLike(MatrixXd::Zero(203, 10));
  design.bottomLeftCorner(3, 3).diagonal().setConstant(5);
  VectorXd padded = VectorXd::Zero(203);
  padded.head(200) = y;
  const VectorXd wanted = regress(design, padded, VectorXd::Ones(203), false).estimates;
  const Model model = fit_linear_model(X, y, {.solver = {.ridge = 25}, .absorb = {Groups(firms)}});
  CHECK(relative_error(model.coefficients, wanted.head(3)) < 1e-13);
  CHECK(relative_error(model.effects[0], wanted.tail(7)) < 1e-13);
}

}  // namespace model_effects_test
