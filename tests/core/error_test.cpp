#include <limits>
#include <locale>
#include <sketchls/core/accuracy.hpp>
#include <sketchls/core/error.hpp>
#include <stdexcept>
#include <string>

#include "support/catch.hpp"

namespace error_test {

using sketchls::detail::fail;
using sketchls::detail::require_valid;

TEST_CASE("An error names the library, the caller and the cause", "[core]") {
  const auto raise = [] { fail("lstsq", "A has ", 1000, " rows but b has ", 999); };
  CHECK_THROWS_AS(raise(), std::invalid_argument);
  CHECK_THROWS_WITH(raise(), "sketchls::lstsq: A has 1000 rows but b has 999");
  CHECK_THROWS_AS(fail<std::runtime_error>("load", "truncated"), std::runtime_error);
}

TEST_CASE("Numbers in an error do not follow the global locale", "[core]") {
  struct Grouped : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const std::locale before = std::locale::global(std::locale(std::locale(), new Grouped));
  CHECK_THROWS_WITH(fail("f", 1234567, " ", 0.5), "sketchls::f: 1234567 0.5");
  std::locale::global(before);
}

TEST_CASE("Epsilon and delta must lie strictly between 0 and 1", "[core]") {
  using Limits = std::numeric_limits<double>;
  CHECK_NOTHROW(require_valid("f", sketchls::Accuracy{}));
  CHECK_NOTHROW(require_valid("f", sketchls::Accuracy{.epsilon = 1e-300, .delta = 0.999}));
  CHECK_THROWS_WITH(require_valid("f", sketchls::Accuracy{.epsilon = 1.5}),
                    "sketchls::f: epsilon must lie strictly between 0 and 1, but is 1.5");
  for (const double bad : {0.0, 1.0, -0.1, Limits::infinity(), Limits::quiet_NaN()}) {
    using Catch::Matchers::ContainsSubstring;
    CHECK_THROWS_WITH(require_valid("f", sketchls::Accuracy{.epsilon = bad}),
                      ContainsSubstring("epsilon"));
    CHECK_THROWS_WITH(require_valid("f", sketchls::Accuracy{.delta = bad}),
                      ContainsSubstring("delta"));
  }
}

}  // namespace error_test
