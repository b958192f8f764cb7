#include <complex>
#include <limits>
#include <sketchls/core/scalar.hpp>

#include "support/catch.hpp"

namespace scalar_test {

namespace detail = sketchls::detail;

static_assert(sketchls::Number<float> && sketchls::Number<std::complex<double>>);
static_assert(!sketchls::Number<int> && !sketchls::Number<long double>);

TEMPLATE_TEST_CASE("Only NaN and the infinities are not finite", "[core]", float, double) {
  using Limits = std::numeric_limits<TestType>;
  using Complex = std::complex<TestType>;
  for (const TestType good : {TestType(0), Limits::denorm_min(), Limits::max(), Limits::lowest()}) {
    CHECK(detail::is_finite(good));
    CHECK(detail::is_finite(Complex(good, good)));
  }
  for (const TestType bad : {Limits::infinity(), -Limits::infinity(), Limits::quiet_NaN()}) {
    CHECK_FALSE(detail::is_finite(bad));
    CHECK_FALSE(detail::is_finite(Complex(bad, 1)));
    CHECK_FALSE(detail::is_finite(Complex(1, bad)));
  }
}

TEST_CASE("Real and complex numbers share conjugate and abs_squared", "[core]") {
  CHECK(detail::conjugate(-3.0) == -3.0);
  CHECK(detail::conjugate(std::complex(3.0, 4.0)) == std::complex(3.0, -4.0));
  CHECK(detail::abs_squared(-3.0F) == 9.0F);
  CHECK(detail::abs_squared(std::complex(3.0, 4.0)) == 25.0);
}

TEST_CASE("Division rounds up without overflow", "[core]") {
  constexpr sketchls::Index largest = std::numeric_limits<sketchls::Index>::max();
  CHECK(detail::ceil_div(0, 8) == 0);
  CHECK(detail::ceil_div(8, 8) == 1);
  CHECK(detail::ceil_div(9, 8) == 2);
  CHECK(detail::ceil_div(largest, 2) == largest / 2 + 1);
  CHECK(detail::round_up(17, 8) == 24);
}

}  // namespace scalar_test
