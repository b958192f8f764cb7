// A model takes any X that lstsq takes: sparse ones with no dense factor, and matrix-free ones.
#include <complex>
#include <vector>

#include "solve/routes.hpp"
#include "support/entry_points.hpp"
#include "support/sparse_designs.hpp"

namespace any_matrix_test {
using namespace sketchls;
using namespace support;
using Catch::Matchers::ContainsSubstring;
using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

template <class T>
void expect_same_model(const LinearModel<T>& model, const LinearModel<T>& wanted) {
  REQUIRE((model.ok() && wanted.ok()));
  CHECK(relative_error(model.coefficients, wanted.coefficients) < 1e-10);
  CHECK(std::abs(model.intercept - wanted.intercept) < 1e-10 * (1 + std::abs(wanted.intercept)));
  CHECK(std::abs(model.r_squared - wanted.r_squared) < 1e-12);
}

TEMPLATE_TEST_CASE("an iteration gives the model that a dense factor gives", "", double,
                   std::complex<double>) {
  using T = TestType;
  const bool wide = GENERATE(false, true);
  const bool weighted = GENERATE(false, true);
  const double ridge = GENERATE(0.0, 3.0);
  const bool intercept = GENERATE(true, false);
  CAPTURE(wide, weighted, ridge, intercept);
  Dense<T> dense = KnownSparse<T>(Design().mixed(200, 60).matrix()).A.topRows(200);
  if (wide) dense = dense.transpose().eval();
  dense.col(3) = normal<T>(dense.rows(), 1, 1).array() + T(20);  // its mean dwarfs its spread
  const Eigen::SparseMatrix<T> X = dense.sparseView();
  const Column<T> y = normal<T>(X.rows(), 1, 2).array() + T(5);
  const VectorXd weights =
      weighted ? VectorXd(normal(X.rows(), 1, 3).array().abs() + 0.2) : VectorXd::Ones(X.rows());
  const auto fit = [&](const auto& M, Method method) {
    const ModelOptions options{.intercept = intercept,
                               .solver = {.ridge = ridge, .method = method}};
    return weighted ? fit_linear_model(M, y, weights, options) : fit_linear_model(M, y, options);
  };
  const LinearModel<T> wanted = fit(dense, Method::direct);
  for (const auto& model : {fit(X, Method::iterative),
                            fit(Eigen::SparseMatrix<T, Eigen::RowMajor>(X), Method::iterative),
                            fit(ByProducts<T>{&dense}, Method::automatic)}) {
    expect_same_model(model, wanted);
    CHECK(model.collinear == wanted.collinear);
    if (model.exact_rank) CHECK(model.rank == wanted.rank);
    CHECK(model.least_norm);
  }
  for (const Method method : every_method) expect_same_model(fit(X, method), wanted);
}

TEST_CASE("a ridge on very many sparse columns needs no dense factor", "[large]") {
  const bool wide = GENERATE(false, true);
  Sparse X = Design().mixed(60'000, 20'000).matrix();
  if (wide) X = Sparse(Design().mixed(200'000, 500).matrix().transpose());
  const VectorXd y = normal(X.rows(), 1, 1).array() + 5;
  constexpr double ridge = 2;
  const auto model = fit_linear_model(X, y, {.solver = {.ridge = ridge}});
  REQUIRE((model.ok() && model.least_norm));
  // The two conditions for a minimum. The ridge turns a small gradient into a small error.
  const VectorXd residual = model.residuals(X, y);
  CHECK(std::abs(residual.mean()) < 1e-13);
  CHECK(relative_error(VectorXd(X.transpose() * residual / ridge), model.coefficients) < 1e-9);
}

TEST_CASE("collinear columns are named even where the rank stays unknown") {
  Sparse X = Design().mixed(4000, 600).matrix(2);
  X.col(600) = 3 * X.col(5) + X.col(9);
  const VectorXd y = normal(4000, 1, 1);
  const ModelOptions no_dense_factor{.solver = {.max_memory = 2'000'000, .find_rank = false}};
  const auto model = fit_linear_model(X, y, no_dense_factor);
  const auto wanted = fit_linear_model(X, y);
  REQUIRE(model.ok());
  CHECK((!model.exact_rank && model.least_norm && model.rank >= wanted.rank));
  CHECK((wanted.exact_rank && wanted.rank == 601));
  CHECK(fit_linear_model(X, y, {.solver = {.max_memory = 2'000'000}}).rank == 601);
  CHECK(model.collinear == std::vector<Index>{5, 9, 600, 601});
  CHECK(wanted.collinear == model.collinear);
  CHECK(relative_error(model.predict(X), wanted.predict(X)) < 1e-12);
  CHECK_THROWS_WITH(
      fit_linear_model(X, y, {.standard_errors = true, .solver = no_dense_factor.solver}),
      ContainsSubstring("max_memory"));
}

TEST_CASE("a matrix-free X has classical errors, and says what it cannot have") {
  Dense<double> X = normal(300, 5, 1).array() + 10;
  X.col(4).setConstant(0.1);
  const VectorXd y = normal(300, 1, 2);
  const ByProducts<double> products{&X};
  const auto model = fit_linear_model(products, y, {.standard_errors = true});
  const auto wanted = fit_linear_model(X, y, {.standard_errors = true});
  expect_same_model(model, wanted);
  CHECK(model.collinear == std::vector<Index>{4});
  CHECK(relative_error(model.standard_errors.head(4), wanted.standard_errors.head(4)) < 1e-10);
  CHECK_THROWS_WITH(fit_linear_model(products, y, {.covariance = Covariance::hc1}),
                    ContainsSubstring("matrix-free"));
  X(7, 2) = std::nan("");
  CHECK_THROWS_WITH(fit_linear_model(products, y), ContainsSubstring("not finite"));
}

}  // namespace any_matrix_test
