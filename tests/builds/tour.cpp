// Calls each part of the library once, for the platforms on which the tests are not built. It
// starts with what users' other headers define.
#ifdef _WIN32
#include <windows.h>
#endif

#include <complex.h>  // NOLINT(modernize-deprecated-headers): it defines I

#include <Eigen/Dense>
#include <Eigen/Sparse>
#include <algorithm>
#include <cstdint>
#include <sstream>
#include <string>
#include <vector>

// As in Qt.
#define slots
#define signals public
#define emit
#ifndef I
#define I _Complex_I
#endif

#include <sketchls/sketchls.hpp>

#include "../support/known_sketches.hpp"
#include "check.hpp"

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using sketchls::Index;

constexpr Index n = 3000;
constexpr Index d = 20;
constexpr double tolerance = 1e-11;

bool agree(const auto& a, const auto& b) { return (a - b).norm() <= tolerance * b.norm(); }

/// The same numbers on every platform, which Eigen's Random does not give.
MatrixXd scattered(Index rows, Index cols, std::uint64_t state) {
  MatrixXd A(rows, cols);
  for (Index i = 0; i < A.size(); ++i) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    A.data()[i] = static_cast<double>(state >> 56U) / 128 - 1;
  }
  return A;
}

void check_dense(const MatrixXd& A, const VectorXd& x) {
  using sketchls::Method;
  const VectorXd b = A * x;
  for (const Method method : {Method::direct, Method::gram, Method::sketch}) {
    const auto fit = sketchls::lstsq(A, b, {.method = method});
    check(fit.ok() && agree(fit.x, x), "lstsq");
  }
  const MatrixXd wide = A.transpose();
  check(agree(sketchls::lstsq(wide, VectorXd(wide * b)).x, b), "the least norm");
  check(agree(sketchls::nnls(A, b).x, x), "nnls");
  check(sketchls::low_rank(MatrixXd(b * x.transpose()), 1).relative_error < 1e-7, "low_rank");
  check(sketchls::select_columns(MatrixXd(b * x.transpose()), 2).rank == 1, "select_columns");
  const Eigen::Matrix<double, 12, 3> tiny = A.topLeftCorner<12, 3>();
  Eigen::Vector3d y;
  check(sketchls::lstsq_into(tiny, tiny * x.head<3>(), y).ok() && agree(y, x.head<3>()), "tiny");
}

void check_sparse() {
  // A chain, tied down at its start. With 32 bits, d² would not fit an Index.
  constexpr int length = 50'000;
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < length; ++i) {
    entries.emplace_back(i, i, 1);
    if (i > 0) entries.emplace_back(i, i - 1, -1);
  }
  Eigen::SparseMatrix<double> A(length, length);
  A.setFromTriplets(entries.begin(), entries.end());
  const VectorXd x = VectorXd::LinSpaced(length, 1, length);
  const auto fit = sketchls::lstsq(A, VectorXd(VectorXd::Ones(length)));
  check(fit.ok() && agree(fit.x, x), "a sparse matrix");
}

void check_model(const MatrixXd& X, const VectorXd& x) {
  const Eigen::VectorXi labels = Eigen::VectorXi::LinSpaced(n, 0, 29);
  const sketchls::Groups groups(labels);
  const VectorXd y = X * x + labels.cast<double>();
  const auto model = sketchls::fit_linear_model(X, y, {.clusters = {groups}, .absorb = {groups}});
  check(model.ok() && agree(model.coefficients, x), "fixed effects");
  std::ostringstream table;
  table << model;
  check(table.str().find("R\xC2\xB2 1") != std::string::npos, "the table is in UTF-8");
}

void check_loops(const MatrixXd& X, const VectorXd& x) {
  const VectorXd means = (X * x / 10).array().exp();
  const auto model =
      sketchls::fit_glm(X, means, sketchls::Family::poisson, {.standard_errors = true});
  check(model.ok() && agree(model.coefficients, x / 10), "a Poisson regression");
  const auto residual = [&](const VectorXd& p) -> VectorXd {
    return (X * p).array().exp() - means.array();
  };
  const auto fit = sketchls::nonlinear_lstsq(residual, VectorXd::Zero(d));
  check(fit.ok() && agree(fit.x, x / 10), "a nonlinear fit");
}

void check_streams(const MatrixXd& A) {
  sketchls::StreamingLeastSquares<double> stream(d, 1, {.epsilon = 0.5});
  stream.add_rows(A, scattered(n, 1, 2));
  stream.update_rhs(5, 0, 1.0);
  std::stringstream stored;
  stream.save(stored);
  // Version 0.1 gives this on x86-64. It depends on the whole map from the seed to the sketch.
  constexpr double expected = -0.21560808541424253;
  const double sum = sketchls::StreamingLeastSquares<double>::load(stored).solve().x.sum();
  check(std::abs(sum - expected) < tolerance, "a sketched stream");

  sketchls::HeavyHitters top({.epsilon = 0.5});
  constexpr std::int64_t count = 5'000'000'000;
  top.update(sketchls::string_key("whale"), count);
  top.update(1, 2);
  check(top.list() == std::vector<sketchls::KeyEstimate>{{sketchls::string_key("whale"), count}},
        "heavy hitters");
}

}  // namespace

int main() {
  for (const support::KnownAnswer& known : support::known_sketches()) {
    check(std::abs(known.computed - known.expected) < support::known_answer_tolerance, known.name);
  }
  const MatrixXd A = scattered(n, d, 1);
  const VectorXd x = VectorXd::LinSpaced(d, 1, 2);
  check_dense(A, x);
  check_sparse();
  check_model(A, x);
  check_loops(A, x);
  check_streams(A);
  std::printf("%d-bit indices: %d failures\n", static_cast<int>(8 * sizeof(Index)), failures);
  return failures == 0 ? 0 : 1;
}
