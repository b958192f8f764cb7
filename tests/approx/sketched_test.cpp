// The approximations that take a sketch. Counts of failures are compared with the binomial law at
// significance 1e-5.
#include <Eigen/Cholesky>
#include <functional>
#include <limits>
#include <sketchls/sketchls.hpp>
#include <tuple>

#include "approx/spectra.hpp"
#include "sketch/trials.hpp"

namespace sketched_test {
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using spectra::adjoint;
using spectra::checked_error;
using spectra::Complex;
using spectra::least_error;
using spectra::matrix_of;
using spectra::orthonormal;
using spectra::times;
using spectra::values;
using spectra::with_values;
using support::Dense;
using support::normal;
using support::relative_error;
using support::unit;
using trials::count_failures;
using trials::flat_columns;
using trials::most_failures;
using trials::tall;

using Sketches = std::tuple<Gaussian<double>, Rademacher<double>, SRHT<double>, CountSketch<double>,
                            SparseSign<double>>;

// A user's sketch, which knows only dense matrices.
template <class T>
struct Stored {
  using Scalar = T;
  Dense<T> entries;

  [[nodiscard]] Index rows() const { return entries.rows(); }
  [[nodiscard]] Index cols() const { return entries.cols(); }
  [[nodiscard]] Dense<T> apply(const Dense<T>& A) const { return times(entries, A); }
};

// The first columns of a sketch for very tall matrices, which sees A as [A; 0].
struct Top {
  using Scalar = double;
  std::function<Dense<double>(const Dense<double>&)> apply;
  Index k;
  Index height;

  [[nodiscard]] Index rows() const { return k; }
  [[nodiscard]] Index cols() const { return height; }
};

Top top_of(const auto& sketch, Index height) {
  return {[=](const Dense<double>& A) { return trials::sketch_top(sketch, A); }, sketch.rows(),
          height};
}

TEMPLATE_TEST_CASE("distortion is the largest stretch in the column space", "", double, Complex) {
  using T = TestType;
  // S stretches the columns of Q by known factors, and A spans the first five of them.
  const Dense<T> Q = orthonormal<T>(40, 8, 1);
  const Dense<T> A = times<T>(Q.leftCols(5), normal<T>(5, 5, 2));
  const auto stretching = [&](double least, double most) {
    Eigen::VectorXd factors(8);
    factors << 1, least, 1.01, most, 0.99, 9, 0, 9;
    return Stored<T>{spectra::from_factors(orthonormal<T>(12, 8, 3), factors, Q)};
  };
  const auto near = [](double value) {
    return Catch::Approx(value).epsilon(0).margin(450 * unit<T>);
  };
  const Stored<T> S = stretching(0.9, 1.25);
  CHECK(distortion(S, A) == near(0.25));
  CHECK(distortion(stretching(0.6, 1.25), A) == near(0.4));
  CHECK(distortion(S, spectra::sparse(A)) == near(0.25));

  const auto large = std::pow(std::numeric_limits<support::Real<T>>::max(), support::Real<T>(0.7));
  Dense<T> repeated = Dense<T>::Zero(40, 11);
  for (Index j = 0; j < 10; ++j)
    repeated.col(j + j / 9) = A.col(j % 5) * (j % 3 == 0 ? large : 1 / large);
  CHECK(distortion(S, repeated) == near(0.25));
  CHECK(distortion(Stored<T>{adjoint<T>(Q.leftCols(4))}, A) == near(1));
  CHECK(distortion(S, Dense<T>(Dense<T>::Zero(40, 2))) == 0);
  CHECK(distortion(S, Dense<T>(40, 0)) == 0);
}

TEMPLATE_LIST_TEST_CASE("an approximate product is as accurate as its size promises", "",
                        Sketches) {
  constexpr int seeds = 300;
  const Accuracy accuracy{0.3, 0.05};
  const auto failures = [&](const Dense<double>& A, const Dense<double>& B) {
    const Dense<double> exact = times(adjoint(A), B);
    return count_failures(seeds, [&](unsigned seed) {
      const Top S = top_of(TestType::for_product(tall, accuracy, Seed{seed}), A.rows());
      return (approximate_product(S, A, B) - exact).norm() > accuracy.epsilon * A.norm() * B.norm();
    });
  };
  // The hardest case is one column; on 6 rows, a single collision is just enough to fail.
  for (const Index rows : {2, 4, 6, 8}) {
    const Dense<double> x = Dense<double>::Ones(rows, 1);
    CHECK(failures(x, x) <= most_failures(seeds, accuracy.delta));
  }
  const Dense<double> identity = Dense<double>::Identity(3, 3);
  CHECK(failures(identity, identity) <= most_failures(seeds, accuracy.delta));
  CHECK(failures(normal(50, 4, 1), normal(50, 9, 2)) <= most_failures(seeds, accuracy.delta));
}

TEST_CASE("an approximate product is the product of the sketches") {
  const Stored<Complex> S{normal<Complex>(7, 30, 1)};
  const Dense<Complex> A = normal<Complex>(30, 4, 2);
  const auto B = spectra::sparse(normal<Complex>(30, 5, 3));
  const Dense<Complex> expected = times(adjoint(S.apply(A)), S.apply(B));
  CHECK(relative_error(approximate_product(S, A, B), expected) < 45 * unit<Complex>);
  static_assert(std::is_same_v<decltype(approximate_product(S, A, A.col(0))), Eigen::VectorXcf>);
}

// Whether some X has ‖S(UX − B)‖_F outside (1 ± ε)‖UX − B‖_F, given S·[U B] with B ⟂ U and
// ‖B‖_F = 1. The quadratic ±(‖S(UX − B)‖² − c‖UX − B‖²) is minimised over X exactly.
bool misses_affine(const Dense<double>& sketched, Index d, double epsilon) {
  const Dense<double> SU = sketched.leftCols(d);
  const Dense<double> SB = sketched.rightCols(sketched.cols() - d);
  const Dense<double> cross = times(adjoint(SU), SB);
  for (const double sign : {1, -1}) {
    const double c = std::pow(1 - sign * epsilon, 2);
    const Eigen::LLT<Dense<double>> curvature(
        Dense<double>(sign * (times(adjoint(SU), SU) - c * Dense<double>::Identity(d, d))));
    if (curvature.info() != Eigen::Success) return true;
    const double dip = cross.cwiseProduct(curvature.solve(cross)).sum();
    if (sign * (SB.squaredNorm() - c) < dip) return true;
  }
  return false;
}

TEMPLATE_LIST_TEST_CASE("an affine embedding holds for every X, however wide B is", "", Sketches) {
  constexpr int seeds = 40;
  constexpr Index d = 4;
  const Accuracy accuracy{0.4, 0.1};
  for (const Index width : {1, 5, 200}) {
    for (const Index spread : {1, 3}) {
      CAPTURE(width, spread);
      Eigen::SparseMatrix<double> columns = flat_columns(d + width - 1, spread, spread).columns;
      for (Index j = d; j < d + width; ++j) columns.col(j) /= std::sqrt(static_cast<double>(width));
      const auto failures = [&](double epsilon) {
        return count_failures(seeds, [&](unsigned seed) {
          const auto S = TestType::for_affine_embedding(tall, d, accuracy, Seed{seed});
          return misses_affine(trials::sketch_top(S, columns), d, epsilon);
        });
      };
      CHECK(failures(accuracy.epsilon) <= most_failures(seeds, accuracy.delta));
      if (std::is_same_v<TestType, Gaussian<double>> && width == 1) CHECK(failures(0.02) == seeds);
    }
  }
}

TEMPLATE_TEST_CASE("the plain form is the best matrix in the row span of SA", "", double, Complex) {
  using T = TestType;
  // A = L·Σ·Rᴴ, and the rows of S mix columns 1, 3, …, 11 of L, so SA spans just those of R.
  const Eigen::VectorXd sigma = values(20, [](double j) { return 1 / (j + 1); });
  const Dense<T> L = orthonormal<T>(50, 20, 1);
  const Dense<T> R = orthonormal<T>(30, 20, 2);
  const Dense<T> A = spectra::from_factors(L, sigma, R);
  const auto odd = [](const Dense<T>& M, Index count) -> Dense<T> {
    return M(Eigen::seqN(0, M.rows()), Eigen::seqN(1, count, 2));
  };
  for (const Index rows : {6, 9, 40}) {
    const Stored<T> S{times(normal<T>(rows, 6, 3), adjoint(odd(L, 6)))};
    for (const Index rank : {Index{0}, Index{4}, std::min<Index>(rows, 8)}) {
      CAPTURE(rows, rank);
      const Dense<T> V = odd(R, std::min<Index>(rank, 6));
      const Dense<T> expected = times(times(A, V), adjoint(V));
      const Stored<T> unitary{orthonormal<T>(30, 30, 4)};
      for (const auto& svd : {low_rank(S, A, rank), low_rank(S, A, unitary, rank),
                              low_rank(S, spectra::sparse(A), rank)}) {
        CHECK(svd.rank() == rank);
        checked_error(A, svd);
        CHECK(relative_error(matrix_of(svd), expected) < 450 * unit<T>);
      }
    }
  }
}

TEMPLATE_LIST_TEST_CASE("a sketch sized for regression gives a low-rank approximation", "",
                        Sketches) {
  constexpr int seeds = 30;
  constexpr Index rank = 2;
  const Accuracy accuracy{0.3, 0.2};
  const Eigen::VectorXd sigma = values(40, [](double j) { return j < rank ? 100 : 1 / j; });
  for (const Dense<double>& A : {Dense<double>(sigma.asDiagonal()), with_values(40, 40, sigma)}) {
    const int failures = count_failures(seeds, [&](unsigned seed) {
      const Top S = top_of(TestType::for_regression(tall, rank, accuracy, Seed{seed}), 40);
      return (A - matrix_of(low_rank(S, A, rank))).norm() > 1.3 * least_error(sigma, rank);
    });
    CHECK(failures <= most_failures(seeds, accuracy.delta));
  }
}

TEST_CASE("two CountSketches approximate a sparse matrix without multiplying by it") {
  constexpr int seeds = 20;
  constexpr Index n = 3000;
  constexpr Index rank = 2;
  const Accuracy accuracy{0.2, 0.25};
  const Eigen::VectorXd sigma = values(n, [](double j) { return j < rank ? 30 : 10 / (j + 5); });
  const auto A = spectra::diagonal(n, sigma);
  const int failures = count_failures(seeds, [&](unsigned seed) {
    const auto S = CountSketch<double>::for_regression(n, rank, accuracy, Seed{seed});
    const auto svd = low_rank(S, A, CountSketch<double>(400, n, Seed{~seed}), rank);
    const double error = spectra::diagonal_error(sigma, svd);
    CHECK(svd.error_is_estimate);
    CHECK(svd.error / error == Catch::Approx(1).margin(5 * 0.044));
    return error > (1 + accuracy.epsilon) * least_error(sigma, rank);
  });
  CHECK(failures <= most_failures(seeds, accuracy.delta));
}

TEST_CASE("the sketched forms do not depend on the scale of A") {
  const Dense<double> A = normal(60, 40, 1);
  const CountSketch<double> S(12, 60);
  const CountSketch<double> R(30, 40);
  for (const double factor : {0x1p1000, 0x1p-1000}) {
    const Dense<double> scaled = factor * A;
    CHECK(low_rank(S, scaled, 5).error / factor == Catch::Approx(low_rank(S, A, 5).error));
    CHECK(low_rank(S, scaled, R, 5).error / factor == Catch::Approx(low_rank(S, A, R, 5).error));
  }
}

TEST_CASE("the sketched forms refuse bad input by name") {
  const CountSketch<double> S(5, 30);
  const Dense<double> good = normal(30, 8, 1);
  Dense<double> bad = good;
  bad(29, 3) = std::numeric_limits<double>::infinity();
  const auto place = [](const std::string& name) {
    return ContainsSubstring(name + " is not finite: it has inf at row 29, column 3");
  };
  CHECK_THROWS_WITH(approximate_product(S, bad, good), place("A"));
  CHECK_THROWS_WITH(approximate_product(S, good, bad), place("B"));
  CHECK_THROWS_WITH(distortion(S, bad), place("A"));
  CHECK_THROWS_WITH(low_rank(S, bad, 2), place("A"));
  CHECK_THROWS_WITH(low_rank(S, bad, CountSketch<double>(6, 8), 2), place("A"));

  const Dense<double> huge = 1e200 * good;
  const Dense<double> shorter = good.topRows(29);
  CHECK_THROWS_WITH(approximate_product(S, huge, huge), ContainsSubstring("overflows"));
  CHECK_THROWS_WITH(approximate_product(S, good, shorter), ContainsSubstring("B has 29 rows"));
  CHECK_THROWS_WITH(distortion(S, shorter), ContainsSubstring("A has 29 rows"));
  CHECK_THROWS_WITH(low_rank(S, good, 6), ContainsSubstring("S has 5 rows but needs at least 6"));
  CHECK_THROWS_WITH(low_rank(S, good, S, 2), ContainsSubstring("transpose of A has 8 rows"));
  CHECK_THROWS_WITH(low_rank(S, good, CountSketch<double>(4, 8), 2), ContainsSubstring("R has 4"));
}

}  // namespace sketched_test
