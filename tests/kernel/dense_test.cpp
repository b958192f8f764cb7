#include <complex>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/kernel/dense/product.hpp>
#include <sketchls/kernel/dense/reflector.hpp>
#include <sketchls/kernel/dense/rows.hpp>
#include <sketchls/kernel/dense/substitute.hpp>
#include <sketchls/kernel/dense/vector.hpp>

#include "support/catch.hpp"
#include "support/plain.hpp"

namespace dense_test {
using namespace sketchls::detail;
using namespace plain;

// On both sides of every width of a vector and of a register tile.
constexpr Index edges[] = {0, 1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 23, 25, 31, 33, 47, 49, 64, 67};

TEMPLATE_TEST_CASE("the operations on vectors agree with plain loops at every length", "",
                   EVERY_SCALAR) {
  using T = TestType;
  const RandomTile<T> factor(1, 1, 3);
  const T s = factor.tile(0, 0);
  for (Index size = 1; size < 20000; size += size < 70 ? 1 : 2 * size) {
    CAPTURE(size);
    const RandomTile<T> x(size, 1, 1);
    const RandomTile<T> y(size, 1, 2);
    const Exact x0 = x.tile;
    const Exact y0 = y.tile;
    const Wide inner(dot(x.tile.data, y.tile.data, size));
    CHECK(std::abs(inner - times(x0.adjoint(), y0)(0, 0)) <= 2 * unit<T> * x0.norm() * y0.norm());
    add_scaled(y.tile.data, x.tile.data, s, size);
    const Exact y1 = y.tile;
    CHECK(error(y1, sum(y0, times(x0, factor.tile))) < 4 * unit<T>);
    scale(x.tile.data, s, size);
    const Exact x1 = x.tile;
    CHECK(error(x1, times(x0, factor.tile)) < 2 * unit<T>);
    rotate(x.tile.data, y.tile.data, RealOf<T>(-0.25), s, size);
    CHECK(error(y.tile, sum(times(x1, factor.tile), y1, 0.75)) < 8 * unit<T>);
    CHECK(error(x.tile, sum(sum(x1, x1, -0.25), times(y1, factor.tile.adjoint()), -1)) <
          8 * unit<T>);
    CHECK((x.intact() && y.intact()));
  }
}

TEST_CASE("norms survive squares that overflow or underflow") {
  for (const double size : {1e-310, 1e-200, 1.0, 1e200}) {
    const double x[] = {3 * size, 0, -4 * size};
    CHECK(norm(x, 3) / size == Catch::Approx(5).epsilon(1e-12));
  }
  const float tiny[] = {3e-30F, 4e-30F};
  CHECK(norm(tiny, 2) / 1e-30F == Catch::Approx(5).epsilon(1e-6));
  const double bad[] = {0, std::numeric_limits<double>::quiet_NaN()};
  CHECK(!is_finite(norm(bad, 2)));
}

TEMPLATE_TEST_CASE("tiles are copied and added between all layouts and precisions", "",
                   EVERY_SCALAR) {
  using T = TestType;
  for (unsigned trial = 0; trial < 400; ++trial) {
    const Index rows = edges[trial % 20];
    const Index cols = edges[trial / 20];
    CAPTURE(rows, cols);
    const RandomTile<T> source(cols, rows, trial, layouts[trial % 3]);
    const Tile<const T> from = trial % 7 < 3 ? source.view().adjoint() : source.view().transposed();
    const RandomTile<T> to(rows, cols, ~trial, layouts[trial / 3 % 3]);
    const Exact expected = sum(to.tile, from, -0.5);
    add_tile(to.tile, from, -0.5);
    CHECK(error(to.tile, expected) < unit<T>);
    copy_tile(to.tile, from);
    CHECK(error(to.tile, from) == 0);
    set_zero(to.tile);
    CHECK(Exact(to.tile).norm() == 0);
    const RandomTile<Single<T>> single(rows, cols, 0, layouts[trial / 3 % 3]);
    copy_tile(single.tile, from);
    CHECK(error(single.tile, from) < unit<float>);
    CHECK((to.intact() && single.intact()));
  }
}

TEMPLATE_TEST_CASE("rows are measured and centred in both storage orders", "", EVERY_SCALAR) {
  using T = TestType;
  for (unsigned trial = 0; trial < 80; ++trial) {
    const Index rows = trial % 9 == 0 ? 600 : edges[trial * 7 % 20];
    const Index cols = edges[trial / 4];
    CAPTURE(rows, cols, trial);
    const RandomTile<T> A(rows, cols, trial, layouts[trial % 2]);
    const RandomTile<T> centres(cols, 1, 1);
    const RandomTile<T> factors(rows, 1, 2);
    std::vector<RealOf<T>> largest(rows);
    Exact centred(rows, cols);
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < cols; ++j) {
        const T x = A.tile(i, j);
        largest[i] = std::max({largest[i], std::abs(std::real(x)), std::abs(std::imag(x))});
        centred(i, j) = (Wide(x) - Wide(centres.tile(j, 0))) * Wide(factors.tile(i, 0));
      }
    }
    std::vector<RealOf<T>> found(rows, 7);
    largest_in_rows(found.data(), A.view());
    CHECK(found == largest);
    const RandomTile<T> to(rows, cols, 3, layouts[trial % 2]);
    centre_rows(to.tile, A.tile, centres.tile.data, factors.tile.data);
    CHECK(error(to.tile, centred) < 2 * unit<T>);
    CHECK(to.intact());
  }
}

TEST_CASE("blocks of an adjoint keep its storage order") {
  using T = std::complex<double>;
  const RandomTile<T> wide(5, 40, 1);
  const DenseBlocks<T> blocks(wide.view().adjoint());
  Buffer<T> scratch;
  const Tile<const T> block = blocks.block({3, 1, 30, 4}, scratch);
  CHECK((blocks.row_major() && block.by_rows() && !block.conjugated));
  CHECK(error(block, wide.view().adjoint().block(3, 1, 30, 4)) == 0);
}

TEMPLATE_TEST_CASE("products agree with plain loops for every size and layout", "", EVERY_SCALAR) {
  using T = TestType;
  std::mt19937_64 engine(1);
  for (unsigned trial = 0; trial < 330; ++trial) {
    Index sizes[3];
    for (Index& size : sizes) size = edges[engine() % 20];
    if (trial % 11 == 0) sizes[trial % 3] = 250 + static_cast<Index>(engine() % 900);
    const auto [m, n, k] = sizes;
    INFO(m << " x " << n << " x " << k << ", trial " << trial);
    const RandomTile<T> A(k, m, engine(), layouts[engine() % 5 / 2]);
    const RandomTile<T> B(n, k, engine(), layouts[engine() % 5 / 2]);
    const RandomTile<T> C(m, n, engine(), layouts[engine() % 5 / 2]);
    const Tile<const T> left = engine() % 2 == 0 ? A.view().adjoint() : A.view().transposed();
    const Tile<const T> right = engine() % 2 == 0 ? B.view().adjoint() : B.view().transposed();
    const Exact expected = sum(C.tile, times(left, right), -0.5);
    if (trial % 4 == 0) {
      add_product(C.tile, left, right, -0.5, Wanted::upper);
      CHECK(error(Exact(C.tile).upper(), expected.upper()) < 16 * unit<T>);
    } else {
      add_product(C.tile, left, right, -0.5);
      CHECK(error(C.tile, expected) < 16 * unit<T>);
    }
    CHECK(C.intact());
  }
}

TEMPLATE_TEST_CASE("a product with a triangle agrees with plain loops", "", EVERY_SCALAR) {
  using T = TestType;
  for (const Index d : {1, 5, 33, 263}) {
    for (const Layout layout : layouts) {
      CAPTURE(d, layout);
      const RandomTile<T> A(29, d, 1, layout);
      const RandomTile<T> R(d, d, 2);
      for (Index j = 0; j < d; ++j) set_zero(R.tile.block(j + 1, j, d - j - 1, 1));
      const RandomTile<T> C(29, d, 3);
      const Exact expected = sum(C.tile, times(A.tile, R.tile));
      add_triangular_product(C.tile, A.tile, R.tile);
      CHECK(error(C.tile, expected) < 16 * unit<T>);
      CHECK(C.intact());
    }
  }
}

TEMPLATE_TEST_CASE("substitution inverts a small triangle from either end", "", EVERY_SCALAR) {
  using T = TestType;
  for (const Index size : {1, 2, 5, 16}) {
    const RandomTile<T> U(size, size, 1);
    Exact triangle = Exact(U.tile).upper();
    for (Index j = 0; j < size; ++j) {
      U.tile(j, j) /= 4;
      triangle(j, j) = Wide(1) / Wide(U.tile(j, j));
    }
    for (const Index cols : edges) {
      CAPTURE(size, cols);
      const RandomTile<T> X(size, cols, 2, Layout::rows);
      const Exact before = X.tile;
      substitute_backward(U.tile, X.tile);
      const Exact between = X.tile;
      CHECK(error(times(triangle, between), before) < 4 * unit<T>);
      substitute_forward(U.tile.adjoint(), X.tile);
      CHECK(error(times(triangle.adjoint(), X.tile), between) < 4 * unit<T>);
      CHECK(X.intact());
    }
  }
}

TEMPLATE_TEST_CASE("a reflection clears its column and keeps inner products", "", EVERY_SCALAR) {
  using T = TestType;
  using Limits = std::numeric_limits<RealOf<T>>;
  for (const RealOf<T> size : {RealOf<T>(1), Limits::min() * 64, Limits::max() / 64}) {
    for (const Index tail : edges) {
      const Index cols = 2 + tail % 11;
      CAPTURE(size, tail);
      const RandomTile<T> M(tail + 1, cols, tail);
      scale(M.tile.data, T(size), tail + 1);
      const Exact before = M.tile;
      const RealOf<T> tau = make_reflector(M.tile(0, 0), M.tile.data + 1, tail);
      reflect(M.tile.data + 1, tau, M.tile.block(0, 1, 1, cols - 1),
              M.tile.block(1, 1, tail, cols - 1));
      set_zero(M.tile.block(1, 0, tail, 1));
      Exact after = M.tile;
      Exact unscaled = before;
      after(0, 0) /= size;
      for (Index i = 0; i <= tail; ++i) unscaled(i, 0) /= size;
      CHECK(error(times(after.adjoint(), after), times(unscaled.adjoint(), unscaled)) <
            8 * unit<T>);
      CHECK(M.intact());
    }
  }
}

}  // namespace dense_test
