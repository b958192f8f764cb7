// select_columns against pivoted Gram–Schmidt on A itself, and on planted dependences.
#include <algorithm>
#include <limits>
#include <set>
#include <sketchls/approx/select_columns.hpp>
#include <vector>

#include "approx/spectra.hpp"

namespace select_columns_test {
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using spectra::Complex;
using spectra::times;
using spectra::values;
using support::Dense;
using support::unit;

/// What k steps of Gram–Schmidt leave of A. The pivots are the given ones, or else the longest.
template <class T>
double left_by(Dense<T> A, Index k, const std::vector<Index>& pivots = {}) {
  for (Index step = 0; step < k; ++step) {
    Index best = pivots.empty() ? 0 : pivots[step];
    for (Index j = 0; j < A.cols() && pivots.empty(); ++j) {
      if (A.col(j).norm() > A.col(best).norm()) best = j;
    }
    const support::Column<T> q = A.col(best).normalized();
    for (Index j = 0; j < A.cols(); ++j) A.col(j) -= q.dot(A.col(j)) * q;
  }
  return A.norm();
}

/// Checks the form of the result and the error that it reports, and returns the true error.
template <class T>
double checked_error(const Dense<T>& A, const ColumnSelection<T>& chosen, Index k) {
  REQUIRE(std::ssize(std::set(chosen.columns.begin(), chosen.columns.end())) == k);
  REQUIRE((chosen.coefficients.rows() == k && chosen.coefficients.cols() == A.cols()));
  Dense<T> C(A.rows(), k);
  for (Index j = 0; j < k; ++j) {
    C.col(j) = A.col(chosen.columns[j]);
    CHECK(chosen.coefficients.col(chosen.columns[j]) == support::Column<T>::Unit(k, j));
  }
  const double error = (A - times(C, chosen.coefficients)).norm();
  CHECK(std::abs(chosen.error - error) <=
        10 * std::sqrt(unit<T>) * error + 50 * unit<T> * A.norm());
  CHECK(std::abs(chosen.relative_error * A.norm() - chosen.error) <= 50 * unit<T> * chosen.error);
  return error;
}

TEMPLATE_TEST_CASE("the chosen columns do about as well as those of pivoted QR", "", double,
                   Complex) {
  using T = TestType;
  const bool wide = GENERATE(false, true);
  const double decay = GENERATE(0.7, 0.97);
  CAPTURE(wide, decay);
  constexpr Index k = 10;
  const Dense<T> A = spectra::with_values<T>(
      wide ? 60 : 300, wide ? 200 : 70, values(50, [&](double j) { return std::pow(decay, j); }));
  const double greedy = left_by(A, k);
  for (const ColumnSelection<T>& chosen :
       {select_columns(A, k), select_columns(support::RowMajor<T>(A), k, {.seed = {1}}),
        select_columns(spectra::sparse(A), k, {.seed = {2}})}) {
    const double error = checked_error(A, chosen, k);
    CHECK(chosen.rank == k);
    CHECK(error <= 1.3 * greedy);
    // No other coefficients do better.
    CHECK(error <= (1 + 1e-4) * left_by(A, k, chosen.columns));
  }
}

TEST_CASE("the columns after the rank are the collinear ones, whatever their units") {
  // An intercept with all three indicators, a column of zeros, a sum, and a tiny free column.
  constexpr Index n = 900;
  Dense<double> A = support::normal(n, 9, 1);
  for (Index i = 0; i < n; ++i) {
    A(i, 0) = 1;
    for (Index level = 0; level < 3; ++level) A(i, 1 + level) = i % 3 == level ? 1 : 0;
  }
  A.col(4).setZero();
  A.col(7) = 0.3 * A.col(5) - 1.7 * A.col(6);
  A.col(8) *= 1e-30;
  for (const Index k : {6, 7, 9}) {
    CAPTURE(k);
    const auto chosen = select_columns(A, k);
    CHECK(checked_error(A, chosen, k) < 1e-14 * A.norm());
    REQUIRE(chosen.rank == 6);
    const auto kept_among = [&](Index first, Index last) {
      return std::count_if(chosen.columns.begin(), chosen.columns.begin() + 6,
                           [&](Index j) { return j >= first && j <= last; });
    };
    CHECK((kept_among(0, 3) == 3 && kept_among(5, 7) == 2 && kept_among(8, 8) == 1));
  }
}

TEST_CASE("the longest columns are chosen where each has a row to itself") {
  const Eigen::VectorXd sigma = values(400, [](double j) { return j < 395 ? 1.0 : 3.0; });
  auto chosen = select_columns(spectra::diagonal(5000, sigma), 5);
  std::ranges::sort(chosen.columns);
  CHECK(chosen.columns == std::vector<Index>{395, 396, 397, 398, 399});
  CHECK(chosen.error == Approx(std::sqrt(395.0)).epsilon(1e-12));
}

TEST_CASE("neither the scale of A nor the threads change the choice") {
  const Dense<double> A = support::normal(2000, 150, 1);
  const auto wanted = select_columns(A, 140, {.threads = 1});
  for (const double factor : {1.0, 0x1p900, 0x1p-900}) {
    const auto chosen = select_columns(Dense<double>(factor * A), 140, {.threads = 3});
    CHECK(chosen.columns == wanted.columns);
    CHECK(chosen.coefficients == wanted.coefficients);
    CHECK(chosen.error == Approx(factor * wanted.error).epsilon(1e-10));
  }
}

TEST_CASE("select_columns copes with zeros, and refuses bad input by name") {
  Dense<double> A = Dense<double>::Zero(6, 4);
  const auto zeros = select_columns(A, 2);
  CHECK((checked_error(A, zeros, 2) == 0 && zeros.rank == 0));
  CHECK(select_columns(Dense<double>(0, 4), 0).coefficients.cols() == 4);
  A.setOnes();
  CHECK(checked_error(A, select_columns(A, 0), 0) == Approx(std::sqrt(24.0)));
  CHECK_THROWS_WITH(select_columns(A, 5), ContainsSubstring("between 0 and 4, but is 5"));
  CHECK_THROWS_WITH(select_columns(A, -1), ContainsSubstring("but is -1"));
  CHECK_THROWS_WITH(select_columns(A, 1, {.threads = -1}), ContainsSubstring("threads"));
  A(3, 2) = std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH(select_columns(A, 1), ContainsSubstring("row 3, column 2"));
}

}  // namespace select_columns_test
