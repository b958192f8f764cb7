// The answers of nonlinear_lstsq: statistics, rank, losses, scales and domains.
#include <cmath>
#include <limits>
#include <vector>

#include "solve/nonlinear_fits.hpp"
#include "support/catch.hpp"

namespace solve_nonlinear_test {

using namespace support;
using namespace support::nonlinear;
using namespace sketchls;

constexpr double infinity = std::numeric_limits<double>::infinity();

TEST_CASE("nonlinear_lstsq gives the minimum of a curve fit, and its statistics") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  const NonlinearProblem problem = decay();
  const Fit fit = fit_with(derivatives, problem, problem.starts[0], {.standard_errors = true});
  CAPTURE(derivatives, fit);
  REQUIRE(fit.ok());
  CHECK(worst_error(fit.x, problem.solution) < 1e-8);
  CHECK(fit.residuals == problem.residual(fit.x));
  const double squares = fit.residuals.squaredNorm();
  const double variance = squares / (decay_points - 3);
  CHECK(std::abs(fit.cost / squares - 0.5) < 1e-14);
  CHECK(std::abs(fit.residual_norm / std::sqrt(squares) - 1) < 1e-14);
  CHECK(fit.rank == 3);
  CHECK(fit.degrees_of_freedom == decay_points - 3);
  CHECK(std::abs(fit.residual_standard_deviation / std::sqrt(variance) - 1) < 1e-14);
  CHECK(fit.undetermined.empty());
  CHECK(worst_error(fit.standard_errors, problem.standard_deviations) < 1e-7);
  const MatrixXd J = problem.jacobian(fit.x);
  const MatrixXd gram = J.transpose() * J;
  CHECK(relative_error(gram * fit.covariance, variance * MatrixXd::Identity(3, 3)) < 1e-7);
}

TEST_CASE("nonlinear_lstsq names the entries that the data do not determine") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  // Only the product of x[0] and x[2] matters, and x[4] does not matter at all.
  const NonlinearProblem problem =
      differentiated("", [](auto x) { return decay_misfits(x[0] * x[2], x[1], x[3]); });
  const NonlinearProblem reduced = decay();
  const Fit fit =
      fit_with(derivatives, problem, to_eigen({1, 1, 2, 0, 7}), {.standard_errors = true});
  CAPTURE(derivatives, fit, fit.x);
  REQUIRE(fit.ok());
  CHECK(worst_error(to_eigen({fit.x[0] * fit.x[2], fit.x[1], fit.x[3]}), reduced.solution) < 1e-8);
  CHECK(fit.x[4] == 7);
  CHECK(fit.rank == 3);
  CHECK(fit.degrees_of_freedom == decay_points - 3);
  CHECK(fit.undetermined == std::vector<Index>{0, 2, 4});
  for (const Index j : {0, 2, 4}) CHECK(std::isnan(fit.standard_errors[j]));
  CHECK(worst_error(to_eigen({fit.standard_errors[1], fit.standard_errors[3]}),
                    reduced.standard_deviations.tail(2)) < 1e-7);
}

TEST_CASE("nonlinear_lstsq solves fewer equations than unknowns") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  // A sphere of radius 5 meets the plane x[2] = 3 in a circle of radius 4.
  const NonlinearProblem problem = differentiated("", [](auto x) {
    return std::vector{x[0] * x[0] + x[1] * x[1] + x[2] * x[2] - 25.0, x[2] - 3.0};
  });
  const Fit fit = fit_with(derivatives, problem, to_eigen({1, 2, 1}), {.standard_errors = true});
  CAPTURE(derivatives, fit, fit.x);
  REQUIRE(fit.ok());
  CHECK(worst_error(to_eigen({std::hypot(fit.x[0], fit.x[1]), fit.x[2]}), to_eigen({4, 3})) < 1e-9);
  CHECK(fit.rank == 2);
  CHECK(fit.degrees_of_freedom == 0);
  CHECK(fit.undetermined == std::vector<Index>{0, 1});
  CHECK(std::isnan(fit.residual_standard_deviation));
  CHECK(std::isnan(fit.standard_errors[2]));
}

TEST_CASE("the robust losses agree with SciPy, and their standard errors with statsmodels") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  // From least_squares of SciPy 1.17 with f_scale = 0.04, and from RLM of statsmodels 0.15 on the
  // Jacobian there, with that scale fixed. `x_bounded` has x[2] ≤ 0.45.
  const struct {
    Loss loss;
    double cost;
    std::vector<double> x, standard_errors, x_bounded;
  } references[] = {{Loss::huber,
                     0.3373378837557,
                     {3.00380009805, 0.813009143123, 0.508974243899},
                     {0.045868230997, 0.0320139799775, 0.0297637531588},
                     {3.03267460177, 0.761196799857, 0.45}},
                    {Loss::cauchy,
                     0.03940868338922,
                     {3.00382468927, 0.820792104151, 0.505918209055},
                     {0.0370853893886, 0.0259703661753, 0.0237389018808},
                     {3.03822222226, 0.773802453997, 0.45}}};
  const NonlinearProblem problem = decay(2);
  for (const auto& wanted : references) {
    NonlinearOptions options{.loss = wanted.loss, .loss_scale = 0.04, .standard_errors = true};
    const Fit fit = fit_with(derivatives, problem, problem.starts[0], options);
    options.bounds.upper = to_eigen({infinity, infinity, 0.45});
    const Fit bounded = fit_with(derivatives, problem, problem.starts[0], options);
    CAPTURE(derivatives, wanted.loss, fit, bounded);
    CHECK(fit.ok());
    CHECK(worst_error(fit.x, to_eigen(wanted.x)) < 1e-7);
    CHECK(std::abs(fit.cost / wanted.cost - 1) < 1e-11);
    CHECK(worst_error(fit.standard_errors, to_eigen(wanted.standard_errors)) < 1e-6);
    CHECK(fit.residuals == problem.residual(fit.x));
    CHECK(std::abs(fit.residual_norm / fit.residuals.norm() - 1) < 1e-14);
    CHECK(bounded.ok());
    CHECK(worst_error(bounded.x, to_eigen(wanted.x_bounded)) < 1e-7);
  }
}

TEST_CASE("a robust loss on a scale far above the residuals is the squared loss") {
  const NonlinearProblem problem = decay();
  for (const Loss loss : {Loss::huber, Loss::cauchy}) {
    const Fit fit = fit_with(Derivatives::dense, problem, problem.starts[0],
                             {.loss = loss, .loss_scale = 1e9, .standard_errors = true});
    CAPTURE(loss, fit);
    CHECK(fit.ok());
    CHECK(worst_error(fit.x, problem.solution) < 1e-8);
    CHECK(worst_error(fit.standard_errors, problem.standard_deviations) < 1e-7);
  }
}

TEST_CASE("nonlinear_lstsq does not depend on the units of x or of the residuals") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  const NonlinearProblem plain = decay();
  for (const VectorXd& units :
       {to_eigen({1e9, 1e-9, 1}), to_eigen({1e-12, 1e9, 1e-12}), to_eigen({1e12, 1, 1e12})}) {
    for (const double residual_unit : {1e-30, 1.0, 1e30}) {
      const NonlinearProblem problem = differentiated("", [&](auto x) {
        auto r = decay_misfits(x[0] / units[0], x[1] / units[1], x[2] / units[2]);
        for (auto& entry : r) entry *= residual_unit;
        return r;
      });
      const Fit fit = fit_with(derivatives, problem, plain.starts[0].cwiseProduct(units),
                               {.standard_errors = true});
      CAPTURE(derivatives, units, residual_unit, fit);
      CHECK(fit.ok());
      CHECK(worst_error(fit.x, plain.solution.cwiseProduct(units)) < 1e-8);
      CHECK(worst_error(fit.standard_errors, plain.standard_deviations.cwiseProduct(units)) < 1e-7);
    }
  }
}

TEST_CASE("nonlinear_lstsq finds an entry whose best value is zero, or is far from zero") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  const NonlinearProblem plain = decay();
  // A value near 1e9 with an uncertainty near 0.01 is like a time in seconds since 1970.
  for (const double best : {0.0, 1e-13, 1e9}) {
    for (const Index j : {1, 2}) {
      VectorXd shift = VectorXd::Zero(3);
      shift[j] = best - plain.solution[j];
      const NonlinearProblem problem = differentiated(
          "", [&](auto x) { return decay_misfits(x[0], x[1] - shift[1], x[2] - shift[2]); });
      const Fit fit =
          fit_with(derivatives, problem, plain.starts[0] + shift, {.standard_errors = true});
      CAPTURE(derivatives, best, j, fit);
      CHECK(fit.ok());
      const double rounding = 8 * unit<double> * best;
      CHECK(worst_error(fit.x - shift, plain.solution) < 1e-7 + rounding);
      // Central differences keep two thirds of the digits that rounding leaves.
      const double lost =
          derivatives == Derivatives::differences ? std::cbrt(rounding * rounding) : 10 * rounding;
      CHECK(worst_error(fit.standard_errors, plain.standard_deviations) < 1e-6 + lost);
    }
  }
}

TEST_CASE("a residual that is not finite at a trial point shortens the step") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  for (const double outside : {std::nan(""), infinity, -infinity}) {
    // The Gauss–Newton step from the start leads to a negative x[1].
    NonlinearProblem problem =
        differentiated("", [](auto x) { return std::vector{x[0] - 1000.0, std::log(x[1]) + 5.0}; });
    int calls_outside = 0;
    problem.residual = [&, inside = problem.residual](const VectorXd& x) {
      calls_outside += x[1] > 0 ? 0 : 1;
      return x[1] > 0 ? inside(x) : to_eigen({0, outside});
    };
    const Fit fit = fit_with(derivatives, problem, to_eigen({999, 1}));
    CAPTURE(derivatives, outside, fit);
    CHECK(calls_outside > 0);
    CHECK(fit.ok());
    CHECK(worst_error(fit.x, to_eigen({1000, std::exp(-5)})) < 1e-8);
  }
}

TEST_CASE("a Jacobian that is not finite at a trial point shortens the step") {
  for (const Derivatives derivatives : {Derivatives::dense, Derivatives::sparse}) {
    NonlinearProblem problem = decay();
    int calls = 0;
    problem.jacobian = [&, exact = problem.jacobian](const VectorXd& x) {
      MatrixXd J = exact(x);
      ++calls;
      if (calls == 2 || calls == 4) J(5, 1) = calls == 2 ? std::nan("") : infinity;
      return J;
    };
    const Fit fit = fit_with(derivatives, problem, problem.starts[0]);
    CAPTURE(derivatives, fit);
    CHECK(calls > 4);
    CHECK(fit.ok());
    CHECK(worst_error(fit.x, problem.solution) < 1e-8);
  }
}

TEST_CASE("nonlinear_lstsq works in single precision") {
  const NonlinearProblem problem = decay();
  const auto residual = [&](const Eigen::VectorXf& x) -> Eigen::VectorXf {
    return problem.residual(x.cast<double>()).cast<float>();
  };
  const auto jacobian = [&](const Eigen::VectorXf& x) -> Eigen::MatrixXf {
    return problem.jacobian(x.cast<double>()).cast<float>();
  };
  const Eigen::VectorXf x0 = problem.starts[0].cast<float>();
  const NonlinearOptions options{.standard_errors = true};
  for (const auto& fit :
       {nonlinear_lstsq(residual, jacobian, x0, options), nonlinear_lstsq(residual, x0, options)}) {
    CAPTURE(fit);
    CHECK(fit.ok());
    CHECK(worst_error(fit.x.cast<double>(), problem.solution) < 1e-4);
    CHECK(worst_error(fit.standard_errors, problem.standard_deviations) < 1e-3);
  }

  // A bound is rounded to the nearest float, as the user's own constants are.
  const auto bounded = nonlinear_lstsq(residual, Eigen::VectorXf::Ones(3).eval(),
                                       {.bounds = {.lower = to_eigen({0, 0, 0.7})}});
  CHECK(bounded.ok());
  CHECK(bounded.x[2] == 0.7F);
}

}  // namespace solve_nonlinear_test
