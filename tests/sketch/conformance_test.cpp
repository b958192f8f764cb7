// The promises that every sketch keeps. The reference is Eigen's product with the entries of S,
// which are read off one column at a time and pinned by the known-answer tests.
#include <complex>
#include <sketchls/sketchls.hpp>
#include <tuple>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace conformance_test {
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using support::Column;
using support::Dense;
using support::normal;
using support::relative_error;
using support::RowMajor;

using TwoStage = Composed<SRHT<double>, CountSketch<double>>;

template <class S>
S make(Index k, Index n, std::uint64_t seed) {
  if constexpr (std::is_same_v<S, TwoStage>) {
    return compose(SRHT<double>(k, 3 * k, Seed{seed}), CountSketch<double>(3 * k, n, Seed{seed}));
  } else {
    return S(k, n, Seed{seed});
  }
}

template <class S, class T = typename S::Scalar>
Dense<T> entries_of(const S& sketch) {
  Dense<T> entries = Dense<T>::Zero(sketch.rows(), sketch.cols());
  const Dense<T> one = Dense<T>::Ones(1, 1);
  for (Index j = 0; j < sketch.cols(); ++j) sketch.accumulate(entries.col(j), one, j);
  return entries;
}

using Doubles = std::tuple<Gaussian<double>, Rademacher<double>, SRHT<double>, CountSketch<double>,
                           SparseSign<double>, TwoStage>;
template <class T>
using Kernels = std::tuple<Gaussian<T>, SRHT<T>, SparseSign<T>>;
using All = decltype(std::tuple_cat(std::declval<Doubles>(), std::declval<Kernels<float>>(),
                                    std::declval<Kernels<std::complex<double>>>(),
                                    std::declval<Kernels<std::complex<float>>>()));

TEMPLATE_LIST_TEST_CASE("apply is the product with S, for every shape and layout", "", All) {
  using T = typename TestType::Scalar;
  static_assert(AccumulatingSketch<TestType>);
  const double tolerance = 30 * support::unit<T>;
  for (const auto& [k, n] : {std::pair<Index, Index>{1, 1}, {5, 3}, {37, 1031}, {400, 259}}) {
    const auto S = make<TestType>(k, n, 7);
    const Dense<T> entries = entries_of(S);
    for (const Index d : {0, 1, 2, 3, 4, 7, 8, 13, 16, 35}) {
      CAPTURE(k, n, d);
      const Dense<T> A = normal<T>(n, d, 1);
      const Dense<T> expected = entries * A;
      CHECK(relative_error(S.apply(A), expected) < tolerance);
      CHECK(relative_error(S.apply(RowMajor<T>(A)), expected) < tolerance);
      if (d == 0) continue;
      const auto sparse = support::sparse_normal<T>(n, d, 2, 2);
      const Dense<T> sparse_expected = entries * Dense<T>(sparse);
      CHECK(relative_error(S.apply(sparse), sparse_expected) < tolerance);
      CHECK(relative_error(S.apply(Eigen::SparseMatrix<T, Eigen::RowMajor>(sparse)),
                           sparse_expected) < tolerance);
    }
  }
}

TEMPLATE_LIST_TEST_CASE("apply takes views, vectors and expressions", "", Doubles) {
  const auto S = make<TestType>(20, 150, 1);
  const Dense<double> entries = entries_of(S);
  const Dense<double> big = normal(300, 300, 2);
  const auto agrees = [&](const auto& A) {
    return relative_error(S.apply(A), Dense<double>(entries * Dense<double>(A))) < 1e-14;
  };
  using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
  CHECK(agrees(big.block(3, 5, 150, 11)));
  CHECK(agrees(big.block(3, 5, 11, 150).transpose()));
  CHECK(agrees(big.row(4).head(150).transpose()));
  CHECK(agrees(Eigen::Map<const Dense<double>, 0, Strides>(big.data(), 150, 9, Strides(600, 2))));
  CHECK(agrees(2 * big.topLeftCorner(150, 4) + big.topRightCorner(150, 4)));
  static_assert(std::is_same_v<decltype(S.apply(big.col(0))), Eigen::VectorXd>);

  Eigen::SparseMatrix<double> sparse = support::sparse_normal(150, 12, 3, 3);
  CHECK(agrees(2 * sparse));
  CHECK(agrees(sparse.middleCols(3, 5)));
  CHECK(agrees(Eigen::SparseMatrix<double, Eigen::RowMajor, long>(sparse)));
  sparse.reserve(Eigen::VectorXi::Constant(12, 3));
  REQUIRE(!sparse.isCompressed());
  CHECK(agrees(sparse));

  const int starts[] = {0, 3};
  const int unsorted[] = {140, 2, 70};
  const double values[] = {1, 2, 3};
  CHECK(agrees(Eigen::Map<const Eigen::SparseMatrix<double>>(150, 1, 3, starts, unsorted, values)));
}

TEMPLATE_LIST_TEST_CASE("blocks of any height add up to the whole", "", Doubles) {
  constexpr Index n = 40'001;
  const auto S = make<TestType>(70, n, 3);
  const Dense<double> A = normal(n, 9, 4);
  RowMajor<double> sum = RowMajor<double>::Zero(70, 9);
  for (Index first = 0, height = 0; first < n; first += height) {
    height = std::min(3 * height + (first % 2 == 0 ? 1 : 2), n - first);
    S.accumulate(sum, A.middleRows(first, height), first);
  }
  CHECK(relative_error(sum, S.apply(A)) < 1e-13);
}

TEMPLATE_LIST_TEST_CASE("the thread count changes no bit of a sketch", "", Doubles) {
  // Many chunks of rows, and one chunk with many panels.
  for (const auto& [k, n, d] : {std::tuple<Index, Index, Index>{24, 70'000, 2}, {400, 2500, 40}}) {
    const auto S = make<TestType>(k, n, 5);
    const Dense<double> A = normal(n, d, 6);
    const Eigen::SparseMatrix<double, Eigen::RowMajor> sparse = A.sparseView();
    const auto on = [&](int threads) {
      const detail::ThreadLimit limit(threads);
      return std::tuple(S.apply(A), S.apply(RowMajor<double>(A)), S.apply(sparse));
    };
    const auto alone = on(1);
    CHECK((on(2) == alone));
    CHECK((on(7) == alone));
    CHECK(relative_error(std::get<1>(alone), std::get<0>(alone)) < 1e-13);
    CHECK(relative_error(std::get<2>(alone), std::get<0>(alone)) < 1e-13);
  }
}

TEMPLATE_LIST_TEST_CASE("a sketch keeps squared lengths on average", "", Doubles) {
  // ‖Sx‖² has variance at most 3/k, so the bound is 5 standard deviations: probability 6e-7.
  constexpr int seeds = 2000;
  constexpr Index k = 16;
  Dense<double> X = Dense<double>::Ones(100, 2);
  X.col(1).tail(98).setZero();
  X.colwise().normalize();
  Eigen::RowVector2d mean = Eigen::RowVector2d::Zero();
  for (int seed = 0; seed < seeds; ++seed) {
    mean += make<TestType>(k, 100, seed).apply(X).colwise().squaredNorm() / seeds;
  }
  CHECK((mean.array() - 1).abs().maxCoeff() < 5 * std::sqrt(3.0 / k / seeds));
}

TEMPLATE_LIST_TEST_CASE("sizes that do not fit are refused by name", "", Doubles) {
  const auto S = make<TestType>(4, 10, 1);
  const Dense<double> A = normal(9, 2, 1);
  Dense<double> SA = Dense<double>::Zero(4, 2);
  CHECK_THROWS_WITH(S.apply(A), "sketchls::apply: the sketch has 10 columns but A has 9 rows");
  CHECK_THROWS_WITH(S.accumulate(SA, A, 2), ContainsSubstring("9 rows at row 2"));
  CHECK_THROWS_WITH(S.accumulate(SA, A, -1), ContainsSubstring("at row -1"));
  CHECK_THROWS_WITH(S.accumulate(SA.col(0), A, 0), ContainsSubstring("must be 4×2"));
  CHECK(SA.isZero(0));
  CHECK_THROWS_AS(make<TestType>(0, 10, 1), std::invalid_argument);
  CHECK_THROWS_AS(make<TestType>(4, -1, 1), std::invalid_argument);
  CHECK_THROWS_WITH(compose(S, S), ContainsSubstring("the inner sketch has 4 rows"));
  CHECK(make<TestType>(4, 0, 1).apply(Dense<double>(0, 3)) == Dense<double>::Zero(4, 3));
}

TEST_CASE("long rows are gathered to the same sums") {
  const SparseSign<double> S(6001, 1000, Seed{2});
  const Dense<double> A = normal(1000, 141, 3);
  CHECK(relative_error(S.apply(RowMajor<double>(A)), S.apply(A)) < 1e-15);
}

TEST_CASE("float stays accurate over ten million rows") {
  constexpr Index n = 10'000'000;
  const Column<float> x = Column<float>::LinSpaced(n, 1, 2);
  const Column<double> exact = CountSketch<double>(50, n).apply(x.cast<double>());
  CHECK(relative_error(CountSketch<float>(50, n).apply(x), exact) < 10 * support::unit<float>);
}

}  // namespace conformance_test
