#include <sketchls/model/ridge_path.hpp>

#include "model/indicators.hpp"

namespace model_ridge_path_test {

using namespace support;
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// By fitting once without each row.
template <class T>
double leave_one_out(const Dense<T>& X, const Column<T>& y, const VectorXd& weights, bool intercept,
                     double ridge) {
  double sum = 0;
  for (Index i = 0; i < X.rows(); ++i) {
    VectorXd others = weights;
    others[i] = 0;
    const Column<T> estimates = regress(X, y, others, intercept, ridge).estimates;
    const T fitted = (intercept ? estimates[0] : T(0)) +
                     X.row(i).transpose().cwiseProduct(estimates.tail(X.cols())).sum();
    sum += weights[i] * std::norm(y[i] - fitted);
  }
  return sum / weights.sum();
}

TEMPLATE_TEST_CASE("a ridge path gives each fit, and the error of refitting without each row", "",
                   double, float, std::complex<double>) {
  using T = TestType;
  const auto [n, d] = GENERATE(std::pair(40, 6), std::pair(12, 11), std::pair(9, 20));
  const bool intercept = GENERATE(true, false);
  const int form = GENERATE(0, 1, 2, 3);
  CAPTURE(n, d, intercept, form);
  Dense<T> X = normal<T>(n, d, 1).array() + T(1);
  if (form == 1) X.col(1) = T(2) * X.col(0);
  if (form == 2) X.col(2) = Column<T>::Unit(n, 3);  // that row has leverage 1
  if (form == 3) X.col(0) *= T(1000);
  const Column<T> y = normal<T>(n, 1, 2) + X.col(4);
  Column<Real<T>> own_weights = normal<Real<T>>(n, 1, 3).array().abs() + Real<T>(0.5);
  own_weights[5] = 0;
  const VectorXd weights = own_weights.template cast<double>();
  const VectorXd ridges{{10, 1e-3, 1e6, 0.3}};
  const auto path = form % 2 == 0 ? ridge_path(X, y, own_weights, ridges, {.intercept = intercept})
                                  : ridge_path(Eigen::SparseMatrix<T>(X.sparseView()), y,
                                               own_weights, ridges, {.intercept = intercept});
  REQUIRE(path.ok());
  const double tolerance = std::pow(unit<T>, 0.55);
  VectorXd errors(4);
  for (Index c = 0; c < 4; ++c) {
    const Column<T> wanted = regress(X, y, weights, intercept, ridges[c]).estimates;
    CHECK(relative_error(path.coefficients.col(c), wanted.tail(d)) < tolerance);
    CHECK(std::abs(path.intercepts[c] - (intercept ? wanted[0] : T(0))) < tolerance * y.norm());
    errors[c] = leave_one_out(X, y, weights, intercept, ridges[c]);
  }
  CHECK(worst_error(path.loo_errors, errors) < tolerance);
  CHECK(errors[path.best] == errors.minCoeff());
}

TEST_CASE("a ridge of zero is the limit of small ones, and repeats are left out one at a time") {
  for (const Index d : {3, 30}) {
    const auto path = ridge_path(normal(20, d, 1), normal(20, 1, 2), {0, 1e-10});
    CHECK(std::abs(path.loo_errors[0] / path.loo_errors[1] - 1) < 1e-8);
    CHECK(relative_error(path.coefficients.col(0), path.coefficients.col(1)) < 1e-8);
  }
  const MatrixXd X = normal(20, 3, 1);
  const VectorXd y = normal(20, 1, 2);
  const auto counted =
      ridge_path(X, y, VectorXd::Constant(20, 3), {2}, {.frequency_weights = true});
  const double wanted =
      leave_one_out<double>(X.replicate(3, 1), y.replicate(3, 1), VectorXd::Ones(60), true, 2);
  CHECK(std::abs(counted.loo_errors[0] / wanted - 1) < 1e-12);
}

TEST_CASE("the default grid holds the best ridge, in any units") {
  const MatrixXd X = normal(3000, 40, 1);
  const VectorXd y = 0.03 * X.rowwise().sum() + normal(3000, 1, 2);
  const auto path = ridge_path(X, y);
  REQUIRE(path.ok());
  // The best ridge is about the variance of the noise over that of the coefficients.
  CHECK(std::abs(std::log(path.ridges[path.best] * 0.03 * 0.03)) < std::log(3));
  const auto scaled = ridge_path(MatrixXd(1e50 * X), y);
  CHECK(std::abs(scaled.ridges[scaled.best] / path.ridges[path.best] / 1e100 - 1) < 1e-10);
  const auto constant = ridge_path(MatrixXd::Ones(3000, 1), y);
  CHECK(std::abs(constant.intercepts[constant.best] - y.mean()) < 1e-14);
}

TEST_CASE("a ridge path refuses what it cannot give") {
  const MatrixXd X = normal(20, 3, 1);
  const VectorXd y = normal(20, 1, 2);
  CHECK_THROWS_WITH(ridge_path(X, y, {1, -2}), ContainsSubstring("one is -2"));
  CHECK_THROWS_WITH(ridge_path(X, y, {std::nan("")}), ContainsSubstring("finite"));
  CHECK_THROWS_WITH(ridge_path(X, y.head(19)), ContainsSubstring("19"));
  CHECK_THROWS_WITH(ridge_path(X.topRows(1), y.head(1)), ContainsSubstring("two rows"));
  CHECK_THROWS_WITH(ridge_path(X, y, {1}, {.standard_errors = true}), ContainsSubstring("biased"));
  CHECK_THROWS_WITH(ridge_path(X, y, {1}, {.absorb = {Groups(Labels(20))}}),
                    ContainsSubstring("absorbed"));
}

}  // namespace model_ridge_path_test
