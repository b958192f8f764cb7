// low_rank with `centre`, and on a matrix-free A, against spectra that are known by construction.
#include <limits>
#include <sketchls/approx/low_rank.hpp>

#include "approx/spectra.hpp"
#include "support/least_squares.hpp"

namespace pca_test {
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using spectra::checked_error;
using spectra::Complex;
using spectra::least_error;
using spectra::values;
using support::Column;
using support::Dense;
using support::relative_error;
using support::unit;

template <class T>
struct ByProducts {
  using Scalar = T;
  const Dense<T>* A;
  Index* count = nullptr;

  [[nodiscard]] Index rows() const { return A->rows(); }
  [[nodiscard]] Index cols() const { return A->cols(); }
  [[nodiscard]] Column<T> multiply(const Column<T>& x) const {
    if (count != nullptr) ++*count;
    return A->lazyProduct(x);
  }
  [[nodiscard]] Column<T> multiply_adjoint(const Column<T>& y) const {
    if (count != nullptr) ++*count;
    return A->adjoint().lazyProduct(y);
  }
};

/// The matrix less its means, which are summed in long double.
template <class T>
Dense<T> centred(Dense<T> A) {
  for (Index j = 0; j < A.cols(); ++j) {
    support::Long<T> sum = 0;
    for (Index i = 0; i < A.rows(); ++i) sum += support::Long<T>(A(i, j));
    const auto mean = static_cast<T>(sum / static_cast<long double>(A.rows()));
    for (Index i = 0; i < A.rows(); ++i) A(i, j) -= mean;
  }
  return A;
}

/// A matrix with these singular values, whose columns add up to zero.
template <class T>
Dense<T> with_zero_means(Index rows, Index cols, const Eigen::VectorXd& sigma) {
  Dense<T> U = centred(support::normal<T>(rows, sigma.size(), 1));
  support::orthonormalise(U);
  return spectra::from_factors(U, sigma, spectra::orthonormal<T>(cols, sigma.size(), 2));
}

TEMPLATE_TEST_CASE("centring gives the truncated SVD of the centred matrix, in any storage", "",
                   double, Complex) {
  using T = TestType;
  // The tallest goes through the Gram matrix.
  const auto [n, d] = GENERATE(std::pair<Index, Index>{500, 50}, std::pair<Index, Index>{130, 110},
                               std::pair<Index, Index>{45, 420});
  CAPTURE(n, d);
  constexpr Index rank = 5;
  const Eigen::VectorXd sigma = values(40, [](double j) { return 20 / (j + 1); });
  const Dense<T> wanted = with_zero_means<T>(n, d, sigma);
  // Some means dwarf the spread, and some do not.
  Column<T> means = support::normal<T>(d, 1, 3);
  for (Index j = 0; j < d; j += 2) means[j] /= T(64);
  Dense<T> A = wanted;
  for (Index i = 0; i < n; ++i) A.row(i) += means.transpose();
  const Eigen::SparseMatrix<T> sparse = spectra::sparse(A);
  const LowRankOptions options{.centre = true};
  for (const LowRank<T>& pca :
       {low_rank(A, rank, options), low_rank(support::RowMajor<T>(A), rank, options),
        low_rank(sparse, rank, options),
        low_rank(Eigen::SparseMatrix<T, Eigen::RowMajor>(sparse), rank, options)}) {
    CHECK(pca.ok());
    CHECK(relative_error(pca.means, means) < 20 * unit<T>);
    CHECK(checked_error(wanted, pca) <= 1.01 * least_error(sigma, rank));
  }
  const LowRank<T> pca = low_rank(ByProducts<T>{&A}, rank, options);
  CHECK(pca.ok());
  CHECK(relative_error(pca.means, means) < 50 * unit<T>);
  CHECK((wanted - spectra::matrix_of(pca)).norm() <= 1.01 * least_error(sigma, rank));
  CHECK(low_rank(A, rank).means == Column<T>::Zero(d));
}

TEST_CASE("means that dwarf the spread cost a PCA no digits") {
  // Whole numbers stay exact beside the offset.
  const Dense<double> half = (100 * support::normal(64, 12, 1)).array().round();
  Dense<double> wanted(128, 12);
  wanted << half, -half;
  const Dense<double> A = wanted.array() + 1e12;
  const LowRank<double> plain = low_rank(wanted, 12);
  for (const LowRank<double>& pca :
       {low_rank(A, 12, {.centre = true}), low_rank(spectra::sparse(A), 12, {.centre = true})}) {
    CHECK(pca.means == Eigen::VectorXd::Constant(12, 1e12));
    CHECK(relative_error(spectra::matrix_of(pca), wanted) < 1e-14);
    CHECK(relative_error(pca.singular_values, plain.singular_values) < 1e-14);
  }
}

TEST_CASE("a PCA of a large sparse matrix never fills it in") {
  // Row i has a 1 in column i mod 3, and the other columns are empty. Less the means, that leaves
  // two singular values of √(n/3).
  constexpr Index n = 30'000;
  Eigen::SparseMatrix<double, Eigen::RowMajor> A(n, 20'000);
  A.reserve(Eigen::VectorXi::Ones(n));
  for (Index i = 0; i < n; ++i) A.insert(i, i % 3) = 1;
  const auto pca = low_rank(A, 2, {.centre = true});
  CHECK(relative_error(pca.singular_values, Eigen::Vector2d(100, 100)) < 1e-13);
  CHECK(relative_error(pca.means.head(4), Eigen::Vector4d(1, 1, 1, 0) / 3) < 1e-15);
  CHECK(pca.relative_error < 1e-13);
}

TEST_CASE("a relative error is that of the centred matrix") {
  const Eigen::VectorXd sigma = values(30, [](double j) { return std::pow(0.5, j); });
  const Dense<double> A = with_zero_means<double>(200, 80, sigma).array() + 3;
  // Rank k leaves 2^−k.
  CHECK(low_rank(A, RelativeError(0.024), {.centre = true}).rank() == 6);
  CHECK(low_rank(ByProducts<double>{&A}, RelativeError(0.024), {.centre = true}).rank() == 6);
}

TEST_CASE("a matrix-free A takes few products, and its error is estimated as promised") {
  const bool wide = GENERATE(false, true);
  const double decay = GENERATE(0.5, 0.99);
  const Eigen::VectorXd sigma = values(150, [&](double j) { return std::pow(decay, j); });
  const Dense<double> A = spectra::with_values(wide ? 150 : 700, wide ? 700 : 150, sigma);
  Index products = 0;
  const auto svd = low_rank(ByProducts<double>{&A, &products}, 4);
  const double error = (A - spectra::matrix_of(svd)).norm();
  CHECK((svd.ok() && svd.error_is_estimate && products < 450));
  CHECK(error <= 1.01 * least_error(sigma, 4));
  // Four standard deviations, so a right estimate fails once in 15,000 seeds.
  CHECK(std::abs(svd.error / error - 1) < 4 * 0.044);
  CHECK(std::abs(svd.relative_error * A.norm() / error - 1) < 4 * 0.044);
}

TEST_CASE("a PCA copes with constant and empty input, and refuses bad input by name") {
  const LowRankOptions options{.centre = true};
  Dense<double> A = Dense<double>::Constant(20, 4, 0.1);
  const auto constant = low_rank(A, 2, options);
  CHECK((constant.ok() && constant.error == 0 && constant.singular_values.isZero(0)));
  CHECK(constant.means == Eigen::VectorXd::Constant(4, 0.1));
  CHECK(low_rank(Dense<double>(0, 3), 0, options).means == Eigen::VectorXd::Zero(3));
  CHECK(low_rank(Dense<double>(3, 0), 0, options).means.size() == 0);
  CHECK_THROWS_WITH(low_rank(ByProducts<double>{&A}, 5, options), ContainsSubstring("rank 5"));
  CHECK_THROWS_WITH(low_rank(A, -1, options), ContainsSubstring("rank -1"));
  A(7, 0) = std::numeric_limits<double>::quiet_NaN();
  const auto place = ContainsSubstring("row 7, column 0");
  CHECK_THROWS_WITH(low_rank(A, 2, options), place);
  CHECK_THROWS_WITH(low_rank(ByProducts<double>{&A}, 2, options), place);
  CHECK_THROWS_WITH(low_rank(ByProducts<double>{&A}, 2), place);
}

}  // namespace pca_test
