#include <Eigen/QR>
#include <cmath>
#include <complex>

#include "solve/routes.hpp"

namespace accuracy_test {
using namespace sketchls;
using namespace support;

TEMPLATE_TEST_CASE("every route is backward stable, whatever the condition and the residual", "",
                   float, double, std::complex<float>, std::complex<double>) {
  using T = TestType;
  constexpr double u = unit<T>;
  std::uint64_t seed = 0;
  // For double these powers give κ from 1 to 1e13.
  for (const double power : {0.0, 0.2, 0.4, 0.64, u < 1e-10 ? 0.83 : 0.7}) {
    for (const double residual : {0.0, std::pow(u, 0.75), std::pow(u, 0.3), 1.0, 1000.0}) {
      const double condition = std::pow(u, -power);
      const auto [A, b] = conditioned<T>(1500, 13, condition, residual, seed += 3);
      const Judge<T> judge(A);
      for (const Method method : every_method) {
        CAPTURE(condition, residual, method);
        const auto fit = lstsq(A, b, {.method = method});
        if (!solved(fit, method, power < 0.3)) continue;
        CHECK(fit.rank == 13);
        CHECK(fit.checked);
        CHECK(fit.epsilon == 0);
        CHECK(judge.backward_error(b, fit.x) < 4 * u);
        CHECK(fit.backward_error <= 8 * u);
        const double exact = judge.residual(b, fit.x);
        CHECK(std::abs(fit.residual_norm - exact) <= 16 * u * (b.norm() + fit.x.norm()));
        CHECK(fit.condition > condition / 16);
        CHECK(fit.condition < condition * 16);
      }
    }
  }
}

// One problem's ratio of two rounding errors is itself random, so each is averaged over eight.
TEST_CASE("the forward error is close to Householder QR's") {
  for (const double condition : {1e1, 1e5, 1e9, 1e13}) {
    for (const double residual : {0.0, 1e-8, 1.0}) {
      double qr_error = 0;
      double errors[every_method.size()] = {};
      for (std::uint64_t seed = 0; seed < 8; ++seed) {
        const auto [A, b] = conditioned(2000, 12, condition, residual, 100 + 3 * seed);
        const Column<long double> exact = Judge<double>(A).solution(b);
        const auto error = [&](const Column<double>& x) {
          return static_cast<double>((x.cast<long double>() - exact).norm());
        };
        qr_error += error(A.householderQr().solve(b));
        for (const Method method : every_method) {
          const auto fit = lstsq(A, b, {.method = method});
          if (solved(fit, method, condition < 1e6)) errors[int(method)] += error(fit.x);
        }
      }
      for (const Method method : every_method) {
        CAPTURE(condition, residual, method);
        CHECK(errors[int(method)] < 5 * qr_error);
      }
    }
  }
}

TEST_CASE("a Gram matrix in single precision still gives double accuracy") {
  // Large enough for the solver to look at a sample and choose single precision.
  for (const double condition : {1.0, 5.0, 30.0}) {
    const Dense<double> mixing = conditioned(250, 240, condition, 0, 1).A;
    const Dense<double> A = normal(9000, 250, 2) * mixing;
    const Column<double> b = normal(9000, 1, 3);
    const auto fit = lstsq(A, b, {.method = Method::gram});
    REQUIRE(fit.ok());
    CHECK(relative_error(fit.x, A.householderQr().solve(b)) < 40 * condition * unit<double>);
  }
}

TEST_CASE("a route that a sample of the rows misleads hands over to a safer one") {
  // Every row but one is well conditioned; that one makes two columns nearly equal.
  Dense<double> A = normal(60000, 20, 1);
  A(31234, 0) = A(31234, 1) = 1e12;
  const Column<double> b = normal(60000, 1, 2);
  std::vector<Method> tried;
  const auto fit = lstsq(A, b, {.progress = [&](const Progress& progress) {
                           tried.push_back(progress.method);
                           return true;
                         }});
  REQUIRE(fit.ok());
  CHECK(tried.front() == Method::gram);
  CHECK(fit.method != Method::gram);
  CHECK(Judge<double>(A).backward_error(b, fit.x) < 4 * unit<double>);
}

TEST_CASE("epsilon is a bound that holds for every seed, on coherent input too") {
  Problem<double> spiky{normal(4000, 15, 1), normal(4000, 1, 2)};
  spiky.A.array() /= normal(4000, 15, 3).array().cube();
  for (const auto& [A, b] : {coherent(4000, 15), spiky, conditioned(4000, 15, 1e10, 1, 4)}) {
    const Judge<double> judge(A);
    const double least = judge.residual(b, judge.solution(b));
    for (std::uint64_t seed = 0; seed < 60; ++seed) {
      const double epsilon = std::pow(10.0, -static_cast<double>(seed % 4));
      const Method method = seed < 4 ? Method::automatic : Method::sketch;
      const auto fit = lstsq(A, b, {.epsilon = epsilon, .method = method, .seed = Seed{seed}});
      CAPTURE(seed, fit);
      REQUIRE(fit.ok());
      CHECK(fit.epsilon <= epsilon);
      const double residual = judge.residual(b, fit.x);
      CHECK(residual <= (1 + fit.epsilon + 1e-12) * least);
      CHECK(fit.residual_norm == Catch::Approx(residual).epsilon(1e-6));
    }
  }
}

TEST_CASE("an epsilon saves passes") {
  const auto [A, b] = conditioned(4000, 15, 1e4, 1, 1);
  CHECK(lstsq(A, b, {.epsilon = 0.01, .method = Method::sketch}).passes <= 4);
  CHECK(lstsq(A, b, {.method = Method::sketch}).passes > 8);
}

}  // namespace accuracy_test
