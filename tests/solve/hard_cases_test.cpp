// Ridges, dependent columns and rows of very different sizes, through every entry point.
#include <cmath>
#include <complex>
#include <cstdint>

#include "solve/routes.hpp"
#include "support/entry_points.hpp"
#include "support/hard_problems.hpp"

namespace hard_cases_test {
using namespace sketchls;
using namespace support;

/// Calls check(method, fit) for every entry point and method. The layouts take turns, and `turn`
/// moves them on, so that a few problems of one kind meet all of them on each route.
template <class T, class Check>
void on_every_route(const Dense<T>& A, const Dense<T>& b, Options options, std::uint64_t turn,
                    const Check& check) {
  for (const Entry entry : every_entry) {
    for (const Method method : every_method) {
      if (!takes_method(entry) && method != Method::automatic) continue;
      const Layout layout = every_layout[++turn % (takes_products(entry) ? 6 : 5)];
      options.method = method;
      options.seed = Seed{turn};
      const auto fit = solve_through(entry, layout, A, b, options);
      INFO(entry << ", " << layout << ", " << method << ": " << static_cast<const Summary&>(fit));
      check(method, fit);
    }
  }
}

template <class T>
void expect_solutions(const HardProblems<T>& problems) {
  std::uint64_t turn = 0;
  for (const HardProblem<T>& problem : problems) {
    INFO(problem.name);
    on_every_route(problem.A, problem.b, problem.options, turn++,
                   [&](Method method, const Solution<Dense<T>>& fit) {
                     expect_solution(problem, method, fit, fit.x);
                   });
  }
}

TEMPLATE_TEST_CASE("a wide matrix with a ridge keeps every coefficient", "[hard]", float, double,
                   std::complex<float>, std::complex<double>) {
  expect_solutions(wide_with_ridge<TestType>());
}

TEMPLATE_TEST_CASE("a ridge of any size on dependent columns costs no accuracy", "[hard]", float,
                   double, std::complex<float>, std::complex<double>) {
  expect_solutions(deficient_with_ridge<TestType>());
}

TEMPLATE_TEST_CASE("a huge ridge leaves each coefficient accurate", "[hard]", float, double,
                   std::complex<float>, std::complex<double>) {
  expect_solutions(huge_ridge<TestType>());
}

TEMPLATE_TEST_CASE("heavy rows act as constraints and cost the others no digits", "[hard]", float,
                   double, std::complex<float>, std::complex<double>) {
  expect_solutions(one_heavy_row<TestType>());
  expect_solutions(heavy_rows<TestType>());
}

TEMPLATE_TEST_CASE("the units of independent equations do not matter", "[hard]", float, double,
                   std::complex<float>, std::complex<double>) {
  expect_solutions(equations_in_any_units<TestType>());
}

TEMPLATE_TEST_CASE("rows of rounding errors do not raise the rank", "[hard]", float, double,
                   std::complex<float>, std::complex<double>) {
  expect_solutions(rows_of_rounding_errors<TestType>());
}

TEMPLATE_TEST_CASE("a column of rounding errors is dropped only without column scaling", "[hard]",
                   float, double, std::complex<float>, std::complex<double>) {
  const auto problems = column_of_rounding_errors<TestType>();
  expect_solutions(problems);
  CHECK(lstsq(problems[0].A, problems[0].b).rank == 3);
}

TEMPLATE_TEST_CASE("an awkward dependent set does not change how another is shared", "[hard]",
                   float, double, std::complex<float>, std::complex<double>) {
  using T = TestType;
  using L = Long<T>;
  std::uint64_t turn = 0;
  for (const long double s : {4.0L, 0x1p10L, unit<T> < 1e-10 ? 0x1p30L : 0x1p14L}) {
    // Column 2 is the sum of columns 0 and 1. Columns 3 and 4 are equal and touch no other.
    Dense<L> block = Dense<L>::Zero(3, 5);
    block << 1, s, s + 1, 0, 0, -1, s, s - 1, 0, 0, 0, 0, 0, 1, 1;
    const Column<L> shortest = Column<long double>{{2, -1, 1, 1, 1}}.cast<L>();
    // The shortest x cancels terms s times the size of b, and their rounding errors reach the pair.
    const long double pair_tolerance = (200 + 8 * s) * unit<T>;
    for (const Index copies : {1, 2, 300}) {
      CAPTURE(s, copies);
      const Dense<L> A = block.replicate(copies, 1);
      const Column<L> b = A.lazyProduct(shortest);
      // With unit columns the last two of the set are 2/s apart.
      const bool gram_applies = s < 1 / (200 * std::sqrt(unit<T>));
      const auto check = [&](Method method, const Solution<Dense<T>>& fit) {
        if (!solved(fit, method, gram_applies)) return;
        CHECK(fit.rank == 3);
        const Column<L> x = fit.x.template cast<L>();
        CHECK(relative_error(x.tail(2), shortest.tail(2)) < pair_tolerance);
        // Either answer keeps about half the digits of the residual, or more.
        CHECK(relative_error(A.lazyProduct(x), b) < 8 * std::sqrt(unit<T>));
        if (64 * s * std::sqrt(unit<T>) < 1) CHECK(fit.least_norm);
        if (fit.least_norm) CHECK(relative_error(x, shortest) < 200 * s * unit<T>);
      };
      on_every_route<T>(A.template cast<T>(), b.template cast<T>(), {}, turn++, check);
      on_every_route<T>(A.template cast<T>(), b.template cast<T>(), {.ridge = 1}, turn++,
                        [&](Method method, const Solution<Dense<T>>& fit) {
                          if (!solved(fit, method, gram_applies)) return;
                          CHECK(fit.least_norm);
                          const long double each = 2.0L * copies / (2 * copies + 1);
                          CHECK(relative_error(fit.x.bottomRows(2), Column<L>::Constant(2, each)) <
                                pair_tolerance);
                        });
    }
  }
}

}  // namespace hard_cases_test
