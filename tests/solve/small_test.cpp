// Tiny problems, which are solved on the stack, against Gram–Schmidt in long double.
#include <complex>
#include <limits>

#include "solve/routes.hpp"

namespace small_test {
using namespace sketchls;
using namespace support;
using Catch::Matchers::ContainsSubstring;

/// Whether the solver on the stack takes the problem, and does not leave it to the driver.
template <class T>
bool stays_on_the_stack(const Dense<T>& A, const Dense<T>& B) {
  Dense<T> X(A.cols(), B.cols());
  Summary summary;
  return detail::is_small_problem<T>(A.rows(), A.cols(), B.cols(), {}) &&
         detail::solve_small<T>(detail::tile_of(A), detail::tile_of(B), detail::tile_of(X),
                                summary);
}

TEMPLATE_TEST_CASE("a tiny solve is backward stable, and reports what it found", "", float, double,
                   std::complex<double>) {
  using T = TestType;
  std::uint64_t seed = 0;
  for (const auto& [n, d] : {std::pair<Index, Index>{3, 2}, {12, 3}, {17, 16}, {101, 5}}) {
    for (const double digits_lost : {0.0, 0.15, 0.4}) {
      for (const double residual : {0.0, 1.0}) {
        CAPTURE(n, d, digits_lost, residual);
        const double condition = std::pow(unit<T>, -digits_lost);
        const auto [A, b] = conditioned<T>(n, d, condition, residual, seed += 3);
        const auto fit = lstsq(A, b, {.seed = {7}});
        REQUIRE(
            (fit.ok() && fit.checked && fit.least_norm && fit.rank == d && fit.seed.value == 7));
        const Judge<T> judge(A);
        CHECK(judge.backward_error(b, fit.x) < 4 * unit<T>);
        CHECK(fit.backward_error <= 8 * unit<T>);
        CHECK(relative_error(fit.x, judge.solution(b)) <
              8 * unit<T> * condition * (1 + condition * residual));
        CHECK(std::abs(fit.residual_norm - judge.residual(b, fit.x)) <
              8 * unit<T> * (fit.x.norm() + b.norm()));
        // A progress callback leaves the problem to the driver. Both figures are estimates.
        const auto driven = lstsq(A, b, {.progress = [](const Progress&) { return true; }});
        CHECK(std::abs(std::log(fit.condition / driven.condition)) < std::log(2.5));
        // Of three random rows, one may well be heavy.
        if (digits_lost < (n > 3 ? 0.2 : 0.1)) CHECK(stays_on_the_stack<T>(A, b));
      }
    }
  }
}

TEST_CASE("a tiny problem that needs a decision is left to the driver") {
  const Dense<double> plain = normal(30, 4, 1);
  const Dense<double> b = normal(30, 2, 2);
  REQUIRE(stays_on_the_stack(plain, b));
  const auto is_declined = [&](const auto& change) {
    Dense<double> A = plain;
    change(A);
    return !stays_on_the_stack(A, b);
  };
  CHECK(is_declined([](Dense<double>& A) { A.col(3) = A.col(0) / 3 + A.col(1); }));
  CHECK(is_declined([](Dense<double>& A) { A.row(9) *= 1e4; }));
  CHECK(is_declined([](Dense<double>& A) { A.col(2) *= 1e200; }));
  CHECK(is_declined([](Dense<double>& A) { A.col(2) *= 1e-200; }));
  CHECK(is_declined([](Dense<double>& A) { A(29, 3) = std::numeric_limits<double>::infinity(); }));
  CHECK(!is_declined([](Dense<double>& A) { A.col(3) = A.col(0) + 1e-10 * A.col(3); }));
}

TEST_CASE("lstsq_into writes the x of lstsq, for fixed sizes, views and large problems") {
  const Eigen::Matrix<double, 12, 3> A = normal(12, 3, 1);
  const Eigen::Matrix<double, 12, 1> b = normal(12, 1, 2);
  static_assert(std::same_as<decltype(lstsq(A, b)), Solution<Eigen::VectorXd>>);
  Eigen::Vector3d x;
  const Summary summary = lstsq_into(A, b, x);
  CHECK((summary.ok() && x == lstsq(A, b).x));
  CHECK(relative_error(x, Judge<double>(A).solution(b)) < 4 * unit<double>);

  const Index n = GENERATE(20, 3000);
  const RowMajor<double> M = normal(n, 3, 3);
  const Dense<double> B = normal(n, 2, 4);
  RowMajor<double> X = RowMajor<double>::Constant(4, 3, 9);
  CHECK(lstsq_into(M, B, X.topRightCorner(3, 2)).rank == 3);
  CHECK(relative_error(X.col(2).head(3), Judge<double>(M).solution(B.col(1))) < 8 * unit<double>);
  CHECK((X(0, 0) == 9 && X(3, 1) == 9));
}

#ifdef __SANITIZE_ADDRESS__
// The sanitizer sees every allocation, Eigen's too. GCC has no header for this function.
// NOLINTNEXTLINE(bugprone-reserved-identifier)
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*,
                                                                  std::size_t),
                                                         void (*)(const volatile void*));

TEST_CASE("lstsq_into does not allocate for a tiny problem") {
  static thread_local int allocations = 0;
  REQUIRE(__sanitizer_install_malloc_and_free_hooks(
              [](const volatile void*, std::size_t) { ++allocations; },
              [](const volatile void*) {}) > 0);
  const Eigen::Matrix<double, 12, 3> fixed = normal(12, 3, 1);
  const Dense<double> dynamic = normal(100, 3, 2);
  const Eigen::VectorXd b = normal(100, 1, 3);
  Eigen::Vector3d x;
  allocations = 0;
  const bool solved = lstsq_into(fixed, b.head<12>(), x).ok() && lstsq_into(dynamic, b, x).ok();
  const int in_place = allocations;
  const bool returned = lstsq(fixed, b.head<12>()).ok();
  const int for_x = allocations;
  CHECK((solved && returned && in_place == 0 && for_x == 1));
}
#endif

TEST_CASE("lstsq_into refuses bad input, and leaves x as it was") {
  Dense<double> A = normal(10, 2, 1);
  const Eigen::VectorXd b = normal(10, 1, 2);
  Eigen::VectorXd x = Eigen::VectorXd::Ones(3);
  CHECK_THROWS_WITH(lstsq_into(A, b, x), ContainsSubstring("but must be 2"));
  CHECK_THROWS_WITH(lstsq_into(A, b, x.head(2), {.epsilon = -1}), ContainsSubstring("epsilon"));
  A(4, 1) = std::numeric_limits<double>::quiet_NaN();
  CHECK_THROWS_WITH(lstsq_into(A, b, x.head(2)), ContainsSubstring("row 4, column 1"));
  CHECK(x == Eigen::VectorXd::Ones(3));
}

}  // namespace small_test
