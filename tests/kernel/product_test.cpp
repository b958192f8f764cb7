#include <complex>
#include <random>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/linalg/product.hpp>
#include <sketchls/linalg/views.hpp>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace product_test {
using namespace sketchls::detail;
using sketchls::Index;
using support::Dense;

TEMPLATE_TEST_CASE("products agree with Eigen's for every size and layout", "", float, double,
                   std::complex<float>, std::complex<double>) {
  using T = TestType;
  std::mt19937_64 engine(1);
  const auto size = [&] { return static_cast<Index>(engine() % (engine() % 3 == 0 ? 300 : 20)); };
  for (unsigned trial = 0; trial < 160; ++trial) {
    const Index m = size();
    const Index n = size();
    const Index k = trial % 20 == 19 ? 5000 : size();
    CAPTURE(m, n, k, trial);
    const Dense<T> A = support::normal<T>(m, k, engine());
    const Dense<T> B = support::normal<T>(k, n, engine());
    const Dense<T> A_adjoint = A.adjoint();
    const Dense<T> B_adjoint = B.adjoint();
    Dense<T> C = support::normal<T>(m, n, engine());
    support::RowMajor<T> C_rows = C;
    const Dense<T> expected = C - A * B;
    const bool by_rows = (trial & 4U) != 0;
    parallel_add_product(by_rows ? tile_of(C_rows) : tile_of(C),
                         (trial & 1U) != 0 ? tile_of(A_adjoint).adjoint() : tile_of(A),
                         (trial & 2U) != 0 ? tile_of(B_adjoint).adjoint() : tile_of(B), -1);
    if (by_rows) C = C_rows;
    CHECK(support::relative_error(C, expected) < 30 * support::unit<T>);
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

}  // namespace product_test
