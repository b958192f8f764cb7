// low_rank with an ε or a relative error, against singular values that are known by construction.
#include <fstream>
#include <limits>
#include <map>
#include <random>
#include <sketchls/approx/low_rank.hpp>
#include <sstream>
#include <string>
#include <tuple>

#include "approx/spectra.hpp"
#include "support/data.hpp"

namespace low_rank_test {
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using spectra::checked_error;
using spectra::Complex;
using spectra::least_error;
using spectra::matrix_of;
using spectra::values;
using spectra::with_values;
using support::Dense;
using support::unit;

std::map<std::string, Eigen::VectorXd> hard_spectra(Index d, Index rank) {
  const auto k = static_cast<double>(rank);
  const auto slope = [d](double j) { return 1 - j / static_cast<double>(d); };
  return {
      {"flat", values(d, [](double) { return 1.0; })},
      {"a step onto a flat tail", values(d, [=](double j) { return j < k ? 2.0 : 1.0; })},
      {"a step onto a slope", values(d, [=](double j) { return j < k ? 1.5 : slope(j); })},
      {"one spike on a slope", values(d, [=](double j) { return j < 1 ? 3 : slope(j); })},
      {"a slope", values(d, slope)},
      {"1/√j", values(d, [](double j) { return 1 / std::sqrt(j + 1); })},
      {"1/j", values(d, [](double j) { return 1 / (j + 1); })},
      {"a giant, then a step",
       values(d, [=](double j) { return j < 1   ? 1e11
                                        : j < k ? 2
                                                : slope(j); })},
      {"a tail of 1e-12", values(d, [=](double j) { return j < k ? 1 : 1e-12 * slope(j); })},
      {"exactly the rank", values(d, [=](double j) { return j < k ? 1 / (j + 1) : 0; })},
      {"half the rank", values(d, [=](double j) { return 2 * j < k ? 1.0 : 0.0; })},
  };
}

TEST_CASE("low_rank is within 1 + epsilon of the truncated SVD on hard spectra") {
  constexpr Index rank = 8;
  // The taller shape lets the larger values of ε go through the Gram matrix.
  for (const Index rows : {100, 400}) {
    const Dense<double> left = spectra::orthonormal(rows, 90, 1);
    const Dense<double> right = spectra::orthonormal(90, 90, 2);
    for (const auto& [name, sigma] : hard_spectra(90, rank)) {
      const Dense<double> A = spectra::from_factors(left, sigma, right);
      for (const double epsilon : {0.1, 0.01, 1e-3, 1e-6}) {
        CAPTURE(rows, name, epsilon);
        const auto svd = low_rank(A, rank, {.epsilon = epsilon});
        CHECK(svd.ok());
        CHECK(checked_error(A, svd) <=
              (1 + epsilon) * least_error(sigma, rank) + 20 * unit<double> * A.norm());
      }
    }
  }
}

TEST_CASE("the single-precision Gram matrix is not trusted with a tail that it blurs") {
  const auto step = [](double j) { return j < 5 ? 2 : 1 - j / 60; };
  for (const double tail : {1e-1, 1e-2, 1e-3, 1e-4, 1e-5}) {
    CAPTURE(tail);
    const Eigen::VectorXd sigma = values(60, [&](double j) { return j < 1 ? 1 : tail * step(j); });
    const Dense<double> A = with_values(240, 60, sigma);
    CHECK(checked_error(A, low_rank(A, 5)) <= 1.01 * least_error(sigma, 5));
  }
}

// A random tail under a few directions whose loss would cost 1 to 6 times ε, so that the first
// iterations gain almost nothing, and under some giants that take up part of the block.
Eigen::VectorXd deceptive_spectrum(Index d, Index rank, double epsilon, const auto& between) {
  const double power = between(0.01, 1);
  const double drop = between(0.003, 1);
  const bool slope = between(0.5, 2) > 1;
  Eigen::VectorXd sigma = values(d, [&](double j) {
    return slope ? 1 - drop * j / static_cast<double>(d) : std::pow(j + 1, -power);
  });
  const double hidden = std::floor(between(1, static_cast<double>(rank + 1)));
  const double cost = between(2, 12) * epsilon * sigma.tail(d - rank).squaredNorm();
  sigma.head(rank).setConstant(std::sqrt(sigma(rank) * sigma(rank) + cost / hidden));
  sigma.head(rank - static_cast<Index>(hidden)) *= between(1, 100);
  return sigma;
}

TEST_CASE("the stopping rule is not deceived by directions hidden in a long tail") {
  // The start is Gaussian, so a diagonal matrix stands for all with its singular values. No failure
  // in 150 trials puts the rate below 2 % at significance 0.05.
  std::mt19937_64 engine(1);
  const auto between = [&](double low, double high) {
    return low * std::pow(high / low, std::uniform_real_distribution<>()(engine));
  };
  for (unsigned seed = 0; seed < 150; ++seed) {
    const auto d = static_cast<Index>(between(100, 3000));
    const auto rank = static_cast<Index>(between(1, 10));
    const double epsilon = between(1e-5, 0.3);
    const Eigen::VectorXd sigma = deceptive_spectrum(d, rank, epsilon, between);
    CAPTURE(seed, d, rank, epsilon);
    const auto svd =
        low_rank(spectra::diagonal(d, sigma), rank, {.epsilon = epsilon, .seed = {seed}});
    CHECK(svd.ok());
    CHECK(spectra::diagonal_error(sigma, svd) <= (1 + epsilon) * least_error(sigma, rank));
  }
}

TEST_CASE("low_rank is within 1 + epsilon of LAPACK's SVD on a photograph", "[data]") {
  constexpr Index side = 512;
  std::ifstream file(support::data_path("other/camera.npy"), std::ios::binary);
  std::string header;
  std::getline(file, header);
  REQUIRE_THAT(header, ContainsSubstring("'|u1', 'fortran_order': False, 'shape': (512, 512)"));
  Dense<double> A(side, side);
  for (Index i = 0; i < A.size(); ++i) A(i / side, i % side) = file.get();
  REQUIRE(file.good());
  for (const auto& [rank, least] : {std::pair(10, 0.13502493), std::pair(50, 0.06356538)}) {
    for (const double epsilon : {0.01, 1e-5}) {
      const double error = checked_error(A, low_rank(A, rank, {.epsilon = epsilon})) / A.norm();
      CHECK(error >= least - 1e-8);  // the figures have eight decimals
      CHECK(error <= (1 + epsilon) * least + 1e-8);
    }
  }
  CHECK(low_rank(A, RelativeError(0.1351), {.epsilon = 1e-4}).rank() == 10);
}

TEMPLATE_TEST_CASE("low_rank takes tall, wide, row-major and sparse input", "", double, Complex) {
  using T = TestType;
  const Eigen::VectorXd sigma = values(61, [](double j) { return 1 / (j + 1); });
  const Dense<T> tall = with_values<T>(251, 61, sigma);
  for (const Dense<T>& A : {tall, Dense<T>(tall.transpose())}) {
    for (const Index rank : {0, 1, 7, 30, 61}) {
      CAPTURE(A.rows(), rank);
      const double bound = 1.01 * least_error(sigma, rank) + 20 * unit<T> * sigma.norm();
      const auto holds = [&](const auto& input) {
        const auto svd = low_rank(input, rank);
        return svd.ok() && svd.rank() == rank && checked_error(A, svd) <= bound;
      };
      CHECK(holds(A));
      CHECK(holds(support::RowMajor<T>(A)));
      CHECK(holds(spectra::sparse(A)));  // the wide one is read as a row-major transpose
    }
  }
}

TEMPLATE_TEST_CASE("more iterations never make the error larger", "", double, Complex) {
  for (const double ratio : {0.5, 0.97}) {
    const Eigen::VectorXd sigma = values(130, [=](double j) { return std::pow(ratio, j); });
    const Dense<TestType> A = with_values<TestType>(140, 130, sigma);
    for (const Index rank : {5, 30}) {
      double previous = A.norm();
      for (const Index cap : {0, 1, 2, 3, 4, 6, 10, 50}) {
        CAPTURE(ratio, rank, cap);
        const auto svd = low_rank(A, rank, {.epsilon = 0, .max_iterations = cap});
        const double error = checked_error(A, svd);
        CHECK(svd.iterations <= cap);
        CHECK(error <= previous + 20 * unit<TestType> * A.norm());
        previous = error;
      }
      CHECK(previous <= least_error(sigma, rank) + 20 * unit<TestType> * A.norm());
    }
  }
}

TEST_CASE("low_rank says when the cap stopped it") {
  const Dense<double> A = support::normal(400, 100, 1);
  for (const double epsilon : {1e-6, 0.01}) {
    const auto svd = low_rank(A, 5, {.epsilon = epsilon, .max_iterations = 1});
    CHECK(!svd.ok());
    checked_error(A, svd);
    std::ostringstream text;
    text << svd;
    CHECK_THAT(text.str(), ContainsSubstring("rank 5") && ContainsSubstring("not converged"));
  }
}

TEMPLATE_TEST_CASE("the promise holds at any scale of A", "", double, Complex) {
  using T = TestType;
  using Real = support::Real<T>;
  const Eigen::VectorXd sigma = values(70, [](double j) { return 1 / std::sqrt(j + 1); });
  const Dense<T> A = with_values<T>(280, 70, sigma);
  const int top = std::numeric_limits<Real>::max_exponent;
  for (const int exponent : {top - 8, top / 2, 18, -18, -top / 2, 24 - top}) {
    CAPTURE(exponent);
    const Real factor = std::ldexp(Real(1), exponent);
    auto svd = low_rank(factor * A, 6);
    svd.error /= factor;
    svd.singular_values /= factor;
    CHECK(checked_error(A, svd) <= 1.01 * least_error(sigma, 6));
  }
  CHECK_THROWS_WITH(low_rank(std::ldexp(Real(1), top - 2) * A, 6), ContainsSubstring("overflow"));
}

TEST_CASE("zero and empty matrices have a low-rank form too") {
  const Dense<double> zero = Dense<double>::Zero(70, 60);
  for (const auto& svd : {low_rank(zero, 3), low_rank(Eigen::SparseMatrix<double>(70, 60), 3)}) {
    CHECK(svd.ok());
    CHECK(checked_error(zero, svd) == 0);
  }
  CHECK(low_rank(zero, RelativeError(0.1)).rank() == 0);
  CHECK(low_rank(Dense<double>(0, 4), 0).V.rows() == 4);
  CHECK(low_rank(Dense<double>(4, 0), RelativeError(0.5)).U.rows() == 4);
}

TEST_CASE("the chosen rank meets the relative error and is not larger than it need be") {
  const Dense<double> left = spectra::orthonormal(64, 64, 1);
  const Dense<double> right = spectra::orthonormal(256, 64, 2);
  for (const auto& [name, sigma] : hard_spectra(64, 20)) {
    const Dense<double> A = spectra::from_factors(left, sigma, right);
    for (const double target : {0.9, 0.3, 1e-13}) {
      CAPTURE(name, target);
      const auto svd = low_rank(A, RelativeError(target));
      CHECK(svd.ok());
      CHECK(checked_error(A, svd) <= (target + 20 * unit<double>)*A.norm());
      CHECK(1.01 * least_error(sigma, svd.rank() - 1) > target * A.norm());
    }
  }
}

TEST_CASE("a tiny error of a large sparse matrix is estimated, not lost to cancellation") {
  const Eigen::VectorXd sigma = values(3000, [](double j) { return j < 4 ? 1 : 1e-11 / j; });
  const auto A = spectra::diagonal(4000, sigma);
  const Eigen::SparseMatrix<double> wide = A.transpose();
  for (const auto& svd : {low_rank(A, 4), low_rank(wide, 4)}) {
    CHECK(svd.error_is_estimate);
    CHECK(svd.error / least_error(sigma, 4) == Catch::Approx(1).margin(5 * 0.044));
  }
}

TEST_CASE("the thread count changes no bit of a low-rank approximation") {
  const auto sparse = support::sparse_normal(3000, 200, 20, 2);
  const Dense<double> A = sparse;
  const auto on = [&](int threads) {
    const auto dense = low_rank(A, 40, {.epsilon = 0.01, .threads = threads});
    const auto exact = low_rank(sparse, 9, {.epsilon = 0, .max_iterations = 5, .threads = threads});
    return std::tuple(dense.U, dense.singular_values, dense.V, dense.error, exact.U, exact.V);
  };
  const auto alone = on(1);
  CHECK((on(2) == alone));
  CHECK((on(7) == alone));
}

TEST_CASE("low_rank refuses bad input by name") {
  Dense<double> A = support::normal(30, 50, 1);
  CHECK_THROWS_WITH(low_rank(A, 31), "sketchls::low_rank: A is 30×50 and cannot have rank 31");
  CHECK_THROWS_WITH(low_rank(A, -1), ContainsSubstring("rank -1"));
  CHECK_THROWS_WITH(low_rank(A, 2, {.epsilon = -1}), ContainsSubstring("epsilon"));
  CHECK_THROWS_WITH(low_rank(A, 2, {.max_iterations = -1}), ContainsSubstring("max_iterations"));
  CHECK_THROWS_WITH(low_rank(A, RelativeError(1)), ContainsSubstring("between 0 and 1"));
  CHECK_THROWS_WITH(low_rank(A, RelativeError(1e-16)), ContainsSubstring("rounding"));
  for (const double bad : {std::nan(""), std::numeric_limits<double>::infinity()}) {
    A(29, 41) = bad;
    CHECK_THROWS_WITH(low_rank(A, 2), ContainsSubstring("row 29, column 41"));
    Eigen::SparseMatrix<double> sparse(30, 50);
    sparse.insert(29, 41) = bad;
    CHECK_THROWS_WITH(low_rank(sparse, 2), ContainsSubstring("row 29, column 41"));
  }
}

}  // namespace low_rank_test
