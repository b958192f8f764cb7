#include <cmath>
#include <sketchls/model/leverage_scores.hpp>
#include <sketchls/sketch/count_sketch.hpp>
#include <sketchls/sketch/sparse_sign.hpp>

#include "model/reference.hpp"
#include "support/catch.hpp"

namespace leverage_scores_test {

using namespace support;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using sketchls::leverage_scores;
using sketchls::Seed;
using Sparse = Eigen::SparseMatrix<double>;

VectorXd reference(const MatrixXd& A) {
  return regress<double>(A, VectorXd::Ones(A.rows()), VectorXd::Ones(A.rows()), false).leverages;
}

/// Rows of very different lengths, so that the scores differ as much.
MatrixXd uneven(Index n, Index d, std::uint64_t seed) {
  MatrixXd A = normal(n, d, seed);
  for (Index i = 0; i < n; ++i) A.row(i) /= static_cast<double>(1 + i % 300);
  return A;
}

TEST_CASE("Leverage scores are exact in any storage, unit and condition", "[model]") {
  MatrixXd A = uneven(5000, 9, 1);
  double tolerance = 1e-12;
  SECTION("well conditioned") {}
  SECTION("in extreme units") {
    A.col(0) *= 1e200;
    A.col(1) *= 1e-200;
  }
  SECTION("with a condition number that a Gram matrix would not survive") {
    A.col(1) = A.col(0) + 1e-8 * A.col(1);
    tolerance = 1e-6;
  }
  const VectorXd wanted = reference(A);
  CHECK(worst_error<double>(leverage_scores(A), wanted) < tolerance);
  CHECK(worst_error<double>(leverage_scores(RowMajor<double>(A)), wanted) < tolerance);
  CHECK(worst_error<double>(leverage_scores(Sparse(A.sparseView(0, 0))), wanted) < tolerance);
}

TEST_CASE("Leverage scores depend on the span of the columns alone", "[model]") {
  const MatrixXd basis = uneven(900, 5, 2);
  MatrixXd A(900, 8);
  A << basis.col(3) - basis.col(1), VectorXd::Zero(900), basis, 1e12 * basis.col(0);
  CHECK(worst_error<double>(leverage_scores(A), reference(basis)) < 1e-12);
  CHECK(worst_error<double>(leverage_scores(Sparse(A.sparseView(0, 0))), reference(basis)) < 1e-12);
  CHECK(worst_error<double>(leverage_scores(normal(4, 9, 3)), VectorXd::Ones(4)) < 1e-13);
  CHECK(leverage_scores(MatrixXd(MatrixXd::Zero(5, 2))) == VectorXd::Zero(5));
  CHECK(leverage_scores(MatrixXd(5, 0)) == VectorXd::Zero(5));
  CHECK(leverage_scores(MatrixXd(0, 3)).size() == 0);
}

TEST_CASE("Sketched leverage scores are within the distortion of the sketch", "[model]") {
  const MatrixXd A = uneven(6000, 4, 4);
  // The sketch misses this distortion with probability 1e-3 at most.
  constexpr double eta = 0.5;
  const auto S = sketchls::SparseSign<double>::for_embedding(6000, 4, {eta, 1e-3}, Seed{5});
  REQUIRE(S.rows() < 6000);
  const VectorXd ratios = leverage_scores(S, A).cwiseQuotient(reference(A));
  CHECK(ratios.minCoeff() >= 1 / ((1 + eta) * (1 + eta)));
  CHECK(ratios.maxCoeff() <= 1 / ((1 - eta) * (1 - eta)));
  CHECK(ratios.maxCoeff() - ratios.minCoeff() > 1e-6);
}

TEST_CASE("Probes add an unbiased error of the stated size to a leverage score", "[model]") {
  const MatrixXd A = normal(400, 12, 6);
  const sketchls::SparseSign<double> S(100, 400, Seed{7});
  const double unprojected = leverage_scores(S, A)[0];
  constexpr int trials = 400;
  constexpr Index probes = 8;
  double mean = 0;
  double variance = 0;
  for (std::uint64_t trial = 0; trial < trials; ++trial) {
    const double error = leverage_scores(S, A, probes, Seed{trial})[0] / unprojected - 1;
    mean += error / trials;
    variance += error * error / trials;
  }
  // The ratio is χ²(8)/8, with variance 1/4 and kurtosis 4.5. Four standard errors: level 1e-4.
  CHECK(std::abs(mean) < 4 * std::sqrt(0.25 / trials));
  CHECK(std::abs(variance / 0.25 - 1) < 4 * std::sqrt(3.5 / trials));
}

TEST_CASE("A sketch that loses rank does not spoil leverage scores", "[model]") {
  // Twenty rows in twenty buckets: all but 2e-8 of the seeds put two in one.
  const MatrixXd A = MatrixXd::Identity(100, 20);
  const VectorXd scores = leverage_scores(sketchls::CountSketch<double>(20, 100), A);
  CHECK(relative_error(scores, A.rowwise().sum()) < 1e-14);
}

TEST_CASE("leverage_scores names what is wrong with its input", "[model]") {
  MatrixXd A = normal(50, 3, 8);
  const sketchls::SparseSign<double> S(20, 50);
  CHECK_THROWS_WITH(leverage_scores(S, A, -1), ContainsSubstring("probes"));
  CHECK_THROWS_WITH(leverage_scores(S, normal(49, 3, 8)), ContainsSubstring("A has 49 rows"));
  A(49, 2) = HUGE_VAL;
  CHECK_THROWS_WITH(leverage_scores(A), ContainsSubstring("row 49, column 2"));
  CHECK_THROWS_WITH(leverage_scores(S, A), ContainsSubstring("row 49, column 2"));
}

}  // namespace leverage_scores_test
