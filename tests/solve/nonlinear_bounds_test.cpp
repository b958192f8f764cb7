// nonlinear_lstsq with bounds.
#include <cmath>
#include <limits>
#include <sketchls/solve/bounded_lstsq.hpp>
#include <vector>

#include "solve/nonlinear_fits.hpp"
#include "support/catch.hpp"

namespace solve_nonlinear_bounds_test {

using namespace support;
using namespace support::nonlinear;
using namespace sketchls;

constexpr double infinity = std::numeric_limits<double>::infinity();

/// Also checks that neither function is called outside the bounds.
Fit fit_within_bounds(Derivatives derivatives, const NonlinearProblem& problem, const VectorXd& x0,
                      const NonlinearOptions& options) {
  int calls_outside = 0;
  const auto watched = [&](const auto& f) {
    return [&](const VectorXd& x) {
      const auto& [lower, upper] = options.bounds;
      for (Index j = 0; j < lower.size(); ++j) calls_outside += x[j] >= lower[j] ? 0 : 1;
      for (Index j = 0; j < upper.size(); ++j) calls_outside += x[j] <= upper[j] ? 0 : 1;
      return f(x);
    };
  };
  Fit fit =
      fit_with(derivatives, {problem.name, watched(problem.residual), watched(problem.jacobian)},
               x0, options);
  CHECK(calls_outside == 0);
  return fit;
}

TEST_CASE("an entry at a bound equals it, and the others are fitted as if it were a constant") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  const NonlinearProblem problem = decay();
  // The best rate is near 0.8. The last interval is narrower than any step of a difference.
  const struct {
    double lower, start, upper, reached;
  } cases[] = {{0.9, 2, infinity, 0.9}, {0.9, 0.9, 3, 0.9},   {-infinity, 0.1, 0.7, 0.7},
               {0.1, 0.1, 0.7, 0.7},    {0.7, 0.7, 0.7, 0.7}, {0.7 - 1e-9, 0.7 - 1e-9, 0.7, 0.7}};
  for (const auto& rate : cases) {
    const Bounds bounds{to_eigen({-infinity, rate.lower, -10}),
                        to_eigen({50, rate.upper, infinity})};
    const Fit fit = fit_within_bounds(derivatives, problem, to_eigen({1, rate.start, 0}),
                                      {.bounds = bounds, .standard_errors = true});
    CAPTURE(derivatives, rate.lower, rate.start, rate.upper, fit);
    REQUIRE(fit.ok());
    const NonlinearProblem held = differentiated(
        "", [&]<class T>(const T* x) { return decay_misfits(x[0], T(rate.reached), x[1]); });
    const auto wanted = linearized(held, to_eigen({0, 0}));
    CHECK(fit.x[1] == rate.reached);
    CHECK(worst_error(to_eigen({fit.x[0], fit.x[2]}), wanted.estimates) < 1e-8);
    CHECK(fit.rank == 2);
    CHECK(fit.undetermined == std::vector<Index>{1});
    CHECK(std::isnan(fit.standard_errors[1]));
    CHECK(worst_error(to_eigen({fit.standard_errors[0], fit.standard_errors[2]}),
                      wanted.standard_errors) < 1e-7);
  }
}

TEST_CASE("bounds that the minimum does not touch leave it as it is") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  const NonlinearProblem problem = decay();
  const VectorXd& x0 = problem.starts[0];
  const VectorXd everywhere = VectorXd::Constant(3, infinity);
  const VectorXd just_beyond = problem.solution * (1 + 1e-7);
  for (const Bounds& bounds :
       {Bounds{-everywhere, everywhere}, Bounds{.lower = to_eigen({1, 0, 0})},
        Bounds{.upper = to_eigen({just_beyond[0], 1, just_beyond[2]})}}) {
    const Fit fit =
        fit_within_bounds(derivatives, problem, x0, {.bounds = bounds, .standard_errors = true});
    CAPTURE(derivatives, bounds.lower, bounds.upper, fit);
    CHECK(fit.ok());
    CHECK(worst_error(fit.x, problem.solution) < 1e-8);
    CHECK(worst_error(fit.standard_errors, problem.standard_deviations) < 1e-7);
  }
}

TEST_CASE("nonlinear_lstsq stops in a corner of the bounds") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  const VectorXd corner = to_eigen({2, 1, 0.1});
  for (const Bounds& bounds :
       {Bounds{corner, corner}, Bounds{to_eigen({0, 1, 0}), to_eigen({2, 5, 0.1})}}) {
    const Fit fit = fit_within_bounds(derivatives, decay(), bounds.lower,
                                      {.bounds = bounds, .standard_errors = true});
    CAPTURE(derivatives, bounds.lower, fit);
    CHECK(fit.ok());
    CHECK(fit.x == corner);
    CHECK(fit.rank == 0);
    CHECK(fit.undetermined == std::vector<Index>{0, 1, 2});
  }
}

TEST_CASE("on a linear problem with bounds, nonlinear_lstsq agrees with bounded_lstsq") {
  const Bounds bounds{to_eigen({0, -infinity, -0.2, 0, -infinity, 0, -1}),
                      to_eigen({infinity, 0.1, 0.3, 0.9, infinity, 0, 0})};
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const MatrixXd A = normal(12, 7, seed).array() + double(seed % 4);
    const VectorXd b = 2 * normal(12, 1, ~seed);
    const NonlinearProblem problem{"", [&](const VectorXd& x) -> VectorXd { return A * x - b; },
                                   [&](const VectorXd&) { return MatrixXd(A); }};
    const auto wanted = bounded_lstsq(A, b, bounds.lower, bounds.upper);
    REQUIRE(wanted.ok());
    for (const Derivatives derivatives : every_derivative) {
      const Fit fit =
          fit_within_bounds(derivatives, problem, VectorXd::Zero(7), {.bounds = bounds});
      CAPTURE(seed, derivatives, fit);
      CHECK(fit.ok());
      CHECK(relative_error(fit.x, wanted.x) < 1e-7);
    }
  }
}

}  // namespace solve_nonlinear_bounds_test
