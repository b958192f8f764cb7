#include <complex>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <sketchls/linalg/dense/householder.hpp>
#include <sketchls/linalg/dense/orthonormal.hpp>
#include <sketchls/linalg/dense/pivoted_qr.hpp>
#include <sketchls/linalg/dense/svd.hpp>
#include <sketchls/linalg/dense/triangular.hpp>
#include <sketchls/linalg/dense/tsqr.hpp>

#include "support/catch.hpp"
#include "support/matrices.hpp"
#include "support/plain.hpp"

namespace factorisations_test {
using namespace sketchls::detail;
using namespace plain;
using support::normal;

struct Shape {
  Index n, d, m;
};

/// MᴴM·Z for a few random Z, which checks a large factor in little time.
Exact probe_gram(const Exact& M) {
  return times(M.adjoint(), times(M, RandomTile<double>(M.cols, 2, 9).tile));
}

double loss_of_orthogonality(const Exact& Q) {
  return error(probe_gram(Q), RandomTile<double>(Q.cols, 2, 9).tile);
}

TEMPLATE_TEST_CASE("triangular solves leave a small residual", "", EVERY_SCALAR) {
  using T = TestType;
  for (const Index d : {1, 2, 31, 32, 33, 70, 131}) {
    const RandomTile<T> R(d, d, 1);
    for (Index j = 0; j < d; ++j) R.tile(j, j) += 3 + static_cast<RealOf<T>>(d) / 8;
    const Exact triangle = Exact(R.tile).upper();
    for (const Index m : {1, 3, 37}) {
      CAPTURE(d, m);
      const RandomTile<T> X(d, m, 2);
      const Exact before = X.tile;
      solve_upper(R.tile, X.tile);
      const Exact between = X.tile;
      CHECK(error(times(triangle, between), before) < 8 * unit<T>);
      solve_upper_adjoint(R.tile, X.tile);
      CHECK(error(times(triangle.adjoint(), X.tile), between) < 8 * unit<T>);
      CHECK(X.intact());
    }
  }
}

TEST_CASE("a triangle's inverse undoes it, across the bands that it is made in") {
  for (const Index d : {1, 30, 200}) {
    CAPTURE(d);
    const RandomTile<double> R(d, d, 1);
    for (Index j = 0; j < d; ++j) R.tile(j, j) += 3 + static_cast<double>(d) / 8;
    const RandomTile<double> X(d, d, 2);
    set_zero(X.tile);
    invert_upper(R.tile, X.tile);
    const Exact v = RandomTile<double>(d, 2, 3).tile;
    CHECK(error(times(Exact(R.tile).upper(), times(X.tile, v)), v) < 8 * unit<double>);
    CHECK(X.intact());
  }
}

TEMPLATE_TEST_CASE("Cholesky factors a Gram matrix and lists its dependent columns", "",
                   EVERY_SCALAR) {
  using T = TestType;
  for (const Index d : {1, 5, 32, 33, 97, 290}) {
    CAPTURE(d);
    Matrix<T> M = normal<T>(2 * d + 5, d + 2, 1) / RealOf<T>(std::sqrt(2 * d + 5));
    std::vector<Index> dependent;
    for (Index j = 3; j < d; j += 29) {
      for (Index i = 0; i < M.rows(); ++i) M(i, j) = M(i, j - 1) - M(i, 0);
      dependent.push_back(j);
    }
    const Matrix<T> GC = product<T>(tile_of(M).middle_cols(0, d).adjoint(), tile_of(M));
    Matrix<T> R = GC;
    CHECK(cholesky(tile_of(R), 1e-3) == dependent);
    const Exact factor = tile_of(R);
    CHECK(error(factor, factor.upper()) == 0);
    for (const Index j : dependent) CHECK(Exact(tile_of(R).middle_rows(j, 1)).norm() == 0);
    const RandomTile<T> Z(d + 2, 2, 2);
    CHECK(error(times(tile_of(R).middle_cols(0, d).adjoint(), times(factor, Z.tile)),
                times(tile_of(GC), Z.tile)) < 16 * unit<T>);
  }
}

TEMPLATE_TEST_CASE("TSQR keeps all inner products, however the rows arrive", "", EVERY_SCALAR) {
  using T = TestType;
  for (const auto [n, d, m] :
       {Shape{1, 1, 1}, Shape{3, 7, 1}, Shape{100, 5, 1}, Shape{30001, 9, 1}, Shape{513, 13, 0},
        Shape{600, 3, 1}, Shape{2100, 50, 1}, Shape{350, 163, 1}, Shape{40, 17, 1}}) {
    INFO(n << " x " << d);
    const RandomTile<T> AB(n, d + m, 1, layouts[n % 2]);
    const auto add = [&, d = d, m = m](TsqrFactor<T>& to, Index first, Index count) {
      to.add_rows(DenseBlocks<T>(AB.tile.block(first, 0, count, d)),
                  DenseBlocks<T>(AB.tile.block(first, d, count, m)));
    };
    TsqrFactor<T> whole(d, m);
    TsqrFactor<T> merged(d, m);
    TsqrFactor<T> other(d, m);
    add(whole, 0, n);
    add(merged, 0, n / 3);
    add(merged, n / 3, n / 3);
    add(other, n / 3 * 2, n - n / 3 * 2);
    merged.merge(other);
    const Exact expected = probe_gram(AB.tile);
    for (const TsqrFactor<T>& factor : {whole, merged}) {
      Exact R(d + 1, d + m);
      for (Index j = 0; j < d + m; ++j) {
        for (Index i = 0; i < d; ++i) R(i, j) = Wide(factor.rows(i, j));
      }
      if (m > 0) R(d, d) = factor.residual_norms[0];
      CHECK(error(R, R.upper()) == 0);
      CHECK(error(probe_gram(R), expected) < 32 * unit<T>);
    }
  }
}

TEMPLATE_TEST_CASE("Householder QR writes out an orthonormal Q at any rank", "", EVERY_SCALAR) {
  using T = TestType;
  for (const auto [n, d, first] : {Shape{1, 1, 0}, Shape{5, 9, 2}, Shape{9, 9, 9},
                                   Shape{700, 13, 5}, Shape{65, 65, 64}, Shape{230, 197, 70}}) {
    INFO(n << " x " << d);
    Matrix<T> M = normal<T>(n, d, 1);
    if (d > 4) set_zero(tile_of(M).middle_cols(2, 2));
    const Householder<T> qr(M);
    const Matrix<T> Q = qr.basis();
    const RandomTile<T> Z(d, 2, 2);
    CHECK(loss_of_orthogonality(tile_of(Q)) < 16 * unit<T>);
    CHECK(error(times(tile_of(Q), times(tile_of(qr.triangle()), Z.tile)),
                times(tile_of(M), Z.tile)) < 16 * unit<T>);
    CHECK(error(tile_of(qr.basis(first)), tile_of(Q).middle_cols(first, Q.cols() - first)) <
          16 * unit<T>);
  }
}

TEMPLATE_TEST_CASE("panels of the greatest width eliminate as the narrow ones do", "", double) {
  const Matrix<TestType> M = normal<TestType>(1150, 530, 1);
  const Exact expected = probe_gram(tile_of(M));
  CHECK(error(probe_gram(tile_of(Householder<TestType>(M).triangle())), expected) <
        32 * unit<TestType>);
  const DenseBlocks<TestType> A(tile_of(M));
  TsqrFactor<TestType> twice(M.cols(), 0);
  for (int i = 0; i < 2; ++i) twice.add_rows(A, DenseBlocks<TestType>());
  CHECK(error(probe_gram(tile_of(twice.rows)), sum(expected, expected)) < 32 * unit<TestType>);
}

/// The most by which a column that was left is longer than the pivot that was taken.
template <class T>
double worst_pivot(const PivotedQr<T>& qr) {
  long double worst = 0;
  for (Index j = 0; j < static_cast<Index>(qr.order().size()); ++j) {
    long double left = 0;
    for (Index i = j < qr.rank() ? j : qr.packed().rows() - 1; i >= 0; --i) {
      left = std::hypot(left, std::abs(Wide(qr.packed()(i, j))));
      if (i < qr.rank()) worst = std::max(worst, left / std::abs(Wide(qr.packed()(i, i))));
    }
  }
  return static_cast<double>(worst);
}

template <class T>
Exact in_pivot_order(const Matrix<T>& M, const PivotedQr<T>& qr) {
  Exact ordered = tile_of(M);
  for (Index j = 0; j < static_cast<Index>(qr.order().size()); ++j) {
    for (Index i = 0; i < M.rows(); ++i) ordered(i, j) = Wide(M(i, qr.order()[j]));
  }
  return ordered;
}

TEMPLATE_TEST_CASE("pivoted QR finds the rank, and carries right-hand sides along", "",
                   EVERY_SCALAR) {
  using T = TestType;
  for (const auto [n, d, rank] :
       {Shape{4, 3, 0}, Shape{9, 14, 9}, Shape{40, 33, 20}, Shape{130, 128, 0}, Shape{150, 140, 1},
        Shape{230, 200, 64}, Shape{170, 260, 45}, Shape{210, 200, 200}}) {
    INFO(n << " x " << d << " of rank " << rank);
    Matrix<T> M = normal<T>(n, d + 1, 1);
    set_zero(tile_of(M).middle_cols(0, d));
    add_product(tile_of(M).middle_cols(0, d), tile_of(normal<T>(n, rank, 2)),
                tile_of(Householder<T>(normal<T>(d, rank, 3)).basis()).adjoint());
    const double tolerance = 1e-3;
    const PivotedQr<T> qr(M, tolerance, 1);
    REQUIRE(qr.rank() == rank);
    CHECK(worst_pivot(qr) < 4);
    for (Index j = rank; j < d; ++j) {
      CHECK(Exact(tile_of(qr.packed()).block(rank, j, n - rank, 1)).norm() <= tolerance);
    }
    const Exact Q = tile_of(qr.basis());
    const RandomTile<T> Z(d + 1, 2, 4);
    CHECK(loss_of_orthogonality(Q) < 16 * unit<T>);
    CHECK(error(times(tile_of(qr.triangle()), Z.tile),
                times(Q.adjoint(), times(in_pivot_order(M, qr), Z.tile))) < 32 * unit<T>);
    CHECK(std::abs(norm(&qr.packed()(0, d), n) / norm(&M(0, d), n) - 1) < 16 * unit<T>);
  }
}

TEMPLATE_TEST_CASE("pivoted QR is accurate row by row on rows graded over 30 decades", "", float,
                   double) {
  using T = TestType;
  constexpr Index n = 260;
  constexpr Index d = 240;
  // The rows shrink evenly, or in steps that fall inside the panels.
  for (const Index step : {1, 50}) {
    CAPTURE(step);
    Matrix<T> M = normal<T>(n, d, 1);
    for (Index i = 0; i < n; ++i) {
      const auto size =
          static_cast<T>(std::pow(10.0, 15 - 30.0 * static_cast<double>(i - i % step) / 250));
      // Large rows that miss many columns are what defeats QR without pivoting.
      for (Index j = 0; j < d; ++j) M(i, j) *= j < d - 3 * i - 3 ? 0 : size;
    }
    const PivotedQr<T> qr(M, 0);
    REQUIRE(qr.rank() == d);
    CHECK(worst_pivot(qr) < 8);
    const RandomTile<T> Z(d, 4, 2);
    const Exact residual = sum(times(tile_of(qr.basis()), times(tile_of(qr.triangle()), Z.tile)),
                               times(in_pivot_order(M, qr), Z.tile), -1);
    double worst = 0;
    for (Index i = 0; i < n; ++i) {
      const double row = Exact(tile_of(M).middle_rows(i, 1)).norm();
      for (Index c = 0; c < 4; ++c)
        worst = std::max(worst, static_cast<double>(std::abs(residual(i, c))) / row);
    }
    CHECK(worst < d * unit<T>);
  }
}

TEMPLATE_TEST_CASE("the small SVD recovers a spectrum that was put in", "", double,
                   std::complex<float>) {
  using T = TestType;
  for (const Index d : {1, 6, 37}) {
    Matrix<T> U = normal<T>(d + 9, d, 1);
    Matrix<T> V = normal<T>(d, d, 2);
    orthonormalise(U);
    orthonormalise(V);
    for (Index j = 0; j < d; ++j) scale(&U(0, j), T(static_cast<RealOf<T>>(d - j)), U.rows());
    const Spectrum<T> spectrum =
        spectrum_of<T>(tile_of(product<T>(tile_of(U), tile_of(V).adjoint())));
    const Exact overlaps = times(tile_of(V).adjoint(), tile_of(spectrum.vectors));
    for (Index j = 0; j < d; ++j) {
      CHECK(std::abs(spectrum.values[j] - static_cast<double>(d - j)) <
            16 * static_cast<double>(d) * unit<T>);
      CHECK(std::abs(std::abs(overlaps(j, j)) - 1) < 32 * unit<T>);
    }
  }
}

}  // namespace factorisations_test
