#include <limits>
#include <random>
#include <sketchls/solve/bounded_lstsq.hpp>
#include <sketchls/solve/lstsq.hpp>

#include "model/reference.hpp"
#include "support/catch.hpp"

namespace solve_bounded_test {

using namespace support;
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double infinity = std::numeric_limits<double>::infinity();

/// The best feasible x among all ways to hold each entry at a bound or leave it free.
VectorXd by_enumeration(const MatrixXd& A, const VectorXd& b, const VectorXd& lower,
                        const VectorXd& upper, double ridge) {
  VectorXd best;
  double least = infinity;
  for (int code = 0; code < std::pow(3, A.cols()); ++code) {
    VectorXd x = VectorXd::Zero(A.cols());
    std::vector<Index> free;
    for (int j = 0, rest = code; j < A.cols(); ++j, rest /= 3) {
      if (rest % 3 == 0) free.push_back(j);
      if (rest % 3 != 0) x[j] = rest % 3 == 1 ? lower[j] : upper[j];
    }
    if (!x.allFinite()) continue;
    x(free) = regress<double>(A(Eigen::seqN(0, A.rows()), free), b - A * x,
                              VectorXd::Ones(A.rows()), false, ridge)
                  .estimates;
    const double value = (b - A * x).squaredNorm() + ridge * x.squaredNorm();
    if (x != x.cwiseMax(lower).cwiseMin(upper) || value >= least) continue;
    least = value;
    best = x;
  }
  return best;
}

TEST_CASE("bounded_lstsq finds the best of all active sets") {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    CAPTURE(seed);
    const double ridge = seed % 3 == 0 ? 0.7 : 0;
    const MatrixXd A = normal(seed % 6 == 0 ? 3 : 12, 5, seed).array() + 1;
    const MatrixXd B = 2 * normal(A.rows(), 2, ~seed);
    const VectorXd lower{{0, -infinity, -0.2, 0.1, seed % 2 == 0 ? -infinity : 0.3}};
    const VectorXd upper{{infinity, 0.1, 0.3, 0.9, seed % 2 == 0 ? infinity : 0.3}};
    const Options options{.ridge = ridge};
    const auto dense = bounded_lstsq(A, B, lower, upper, options);
    const auto sparse =
        bounded_lstsq(Eigen::SparseMatrix<double>(A.sparseView()), B, lower, upper, options);
    REQUIRE((dense.ok() && sparse.ok()));
    for (Index c = 0; c < 2; ++c) {
      const VectorXd wanted = by_enumeration(A, B.col(c), lower, upper, ridge);
      CHECK(relative_error(dense.x.col(c), wanted) < 1e-13);
      CHECK(relative_error(sparse.x.col(c), wanted) < 1e-13);
      CHECK(((dense.x.col(c).array() == lower.array()) == (wanted.array() == lower.array())).all());
    }
    CHECK(std::abs(dense.residual_norm / (B - A * dense.x).norm() - 1) < 1e-13);
  }
}

TEMPLATE_TEST_CASE("nnls finds a planted solution on every route, at any condition", "", double,
                   float) {
  using T = TestType;
  constexpr Index n = 3000;
  constexpr Index d = 45;
  const double condition = GENERATE(1.0, 30.0, std::pow(unit<T>, -0.4));
  // A residual that is orthogonal to the free columns, and points away from the held ones.
  MatrixXd A = normal(n, d, 1);
  for (Index j = 3; j < d; j += 3) A.col(j) = A.col(0) + A.col(j) / condition;
  const VectorXd residual = VectorXd::Unit(n, 0);
  VectorXd x = normal(d, 1, 2).array().abs() + 1;
  for (Index j = 0; j < d; ++j) {
    A(0, j) = j % 3 == 1 ? -20 : 0;
    if (j % 3 == 1 || j % 9 == 2) x[j] = 0;  // the latter are at the bound with no gradient
  }
  const VectorXd units =
      normal(d, 1, 3).unaryExpr([](double z) { return std::ldexp(1, int(8 * z)); });
  const Dense<T> scaled = (A * units.asDiagonal()).template cast<T>();
  const Column<T> b = (A * x + residual).template cast<T>();
  // Wedin's bound, κ + κ²·‖r‖/‖Ax‖. The residual has norm 1.
  const double sensitivity = 50 * condition + condition * condition / (A * x).norm();
  for (const Method method : {Method::automatic, Method::direct, Method::sketch}) {
    CAPTURE(condition, method);
    const auto fit = nnls(scaled, b, {.method = method});
    REQUIRE(fit.ok());
    CHECK(fit.x.minCoeff() == 0);
    CHECK(relative_error(fit.x.template cast<double>().cwiseProduct(units), x) <
          sensitivity * unit<T>);
  }
}

TEST_CASE("nnls ends at an optimum on degenerate, deficient and wide input") {
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    CAPTURE(seed);
    std::mt19937_64 engine(seed);
    const auto small_integers = [&](Index rows, Index cols) -> MatrixXd {
      return MatrixXd::NullaryExpr(rows, cols,
                                   [&] { return static_cast<double>(engine() % 3) - 1; });
    };
    const auto n = static_cast<Index>(1 + engine() % 30);
    const auto d = static_cast<Index>(1 + engine() % 30);
    const auto rank = static_cast<Index>(1 + engine() % 12);
    const MatrixXd left = small_integers(n, rank);
    const MatrixXd A = left.lazyProduct(small_integers(rank, d));
    const VectorXd b =
        seed % 2 == 0 ? small_integers(n, 1) : MatrixXd(A * small_integers(d, 1).cwiseAbs());
    const auto fit = nnls(A, b);
    REQUIRE(fit.ok());
    const VectorXd gradient = A.transpose() * (b - A * fit.x);
    const double rounding = 1e-12 * A.norm() * b.norm();
    CHECK(fit.x.minCoeff() >= 0);
    CHECK(gradient.maxCoeff() <= rounding);
    CHECK(((fit.x.array() == 0) || (gradient.array() >= -rounding)).all());
  }
}

TEST_CASE("a heavy row is a constraint beside the bounds") {
  // The nearest point of the simplex to (0.9, 0.5, −0.3).
  MatrixXd A(4, 3);
  A << MatrixXd::Identity(3, 3), 1e12, 1e12, 1e12;
  const auto fit = nnls(A, VectorXd{{0.9, 0.5, -0.3, 1e12}});
  REQUIRE(fit.ok());
  CHECK(relative_error(fit.x, VectorXd{{0.7, 0.3, 0}}) < 1e-14);
}

TEST_CASE("infinite bounds change nothing, and bounds that hold no number are errors") {
  const MatrixXd A = normal(30, 3, 1);
  const VectorXd b = normal(30, 1, 2);
  CHECK(relative_error(bounded_lstsq(A, b, -infinity, infinity).x, lstsq(A, b).x) < 1e-14);
  CHECK(bounded_lstsq(A.topRows(0), b.head(0), 1, 2).x == VectorXd::Ones(3));
  CHECK_THROWS_WITH(bounded_lstsq(A, b, VectorXd{{0, 2, 0}}, 1),
                    ContainsSubstring("x[1], which are 2 and 1"));
  CHECK_THROWS_WITH(bounded_lstsq(A, b, std::nan(""), 1), ContainsSubstring("no number lies"));
  CHECK_THROWS_WITH(bounded_lstsq(A, b, infinity, infinity), ContainsSubstring("no number lies"));
  CHECK_THROWS_WITH(bounded_lstsq(A, b, 0, VectorXd::Ones(2)),
                    ContainsSubstring("3 columns but upper is 2×1"));
  CHECK_THROWS_WITH(nnls(A, b.head(29)), ContainsSubstring("sketchls::nnls: A has 30 rows"));
}

}  // namespace solve_bounded_test
