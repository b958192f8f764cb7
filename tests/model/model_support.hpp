// What the tests of the linear model share.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <sketchls/model/fit_linear_model.hpp>
#include <sketchls/stream/streaming_linear_model.hpp>
#include <string>
#include <utility>
#include <vector>

#include "model/reference.hpp"
#include "support/catch.hpp"

namespace support {

using Model = sketchls::LinearModel<double>;

inline Eigen::VectorXd with_first(const Model& model, double first, const Eigen::VectorXd& rest) {
  Eigen::VectorXd all =
      Eigen::VectorXd::Constant(rest.size() + (model.has_intercept ? 1 : 0), first);
  std::copy_n(rest.data(), rest.size(), all.data() + all.size() - rest.size());
  return all;
}

inline Eigen::VectorXd estimates_of(const Model& model) {
  return with_first(model, model.intercept, model.coefficients);
}

inline Eigen::VectorXd errors_of(const Model& model) {
  return with_first(model, model.intercept_standard_error, model.standard_errors);
}

/// The fit of rows that are seen once, `height` at a time.
inline Model streamed_model(const Eigen::MatrixXd& X, const Eigen::VectorXd& y,
                            const Eigen::VectorXd& weights, const sketchls::ModelOptions& options,
                            Index height) {
  sketchls::StreamingLinearModel<double> stream(X.cols(), options);
  for (Index row = 0; row < X.rows(); row += height) {
    const Index count = std::min(height, X.rows() - row);
    stream.add_rows(X.middleRows(row, count), y.segment(row, count), weights.segment(row, count));
  }
  return stream.fit();
}

/// One problem, fitted in every storage, by every method that works at any condition, and streamed.
inline std::vector<std::pair<std::string, Model>> every_fit(const Eigen::MatrixXd& X,
                                                            const Eigen::VectorXd& y,
                                                            const Eigen::VectorXd& weights,
                                                            sketchls::ModelOptions options) {
  using sketchls::Method;
  const RowMajor<double> by_rows = X;
  const Eigen::SparseMatrix<double> sparse = X.sparseView(0, 0);
  const Eigen::SparseMatrix<double, Eigen::RowMajor> sparse_by_rows = sparse;
  std::vector<std::pair<std::string, Model>> fits;
  fits.emplace_back("streamed", streamed_model(X, y, weights, options, X.rows() / 7 + 1));
  for (const Method method : {Method::automatic, Method::direct, Method::sketch}) {
    options.solver.method = method;
    const auto add = [&](const std::string& storage, const auto& M) {
      fits.emplace_back(storage + ", " + std::string(to_string(method)),
                        fit_linear_model(M, y, weights, options));
    };
    add("dense", X);
    add("dense by rows", by_rows);
    add("sparse", sparse);
    add("sparse by rows", sparse_by_rows);
  }
  return fits;
}

/// Every estimate and statistic has a relative error of at most `tolerance`.
inline void expect_regression(const Model& model, const Regression<double>& wanted,
                              double tolerance) {
  REQUIRE(model.ok());
  CHECK(model.rank == wanted.estimates.size());
  CHECK(model.collinear.empty());
  CHECK(worst_error(estimates_of(model), wanted.estimates) <= tolerance);
  CHECK(std::abs(model.r_squared - wanted.r_squared) <= tolerance);
  CHECK(std::abs(model.residual_norm / wanted.residual_norm - 1) <= tolerance);
  if (model.standard_errors.size() == 0) return;
  CHECK(worst_error(errors_of(model), wanted.standard_errors) <= tolerance);
  CHECK(worst_error<double>(with_first(model, model.intercept_t_value, model.t_values),
                            wanted.estimates.cwiseQuotient(wanted.standard_errors)) <= tolerance);
}

}  // namespace support
