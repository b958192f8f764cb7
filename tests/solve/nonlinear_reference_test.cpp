// nonlinear_lstsq on published problems, with the default options.
#include <algorithm>
#include <cmath>

#include "solve/nonlinear_fits.hpp"
#include "support/catch.hpp"
#include "support/classic_problems.hpp"
#include "support/data.hpp"
#include "support/nist_nonlinear.hpp"

namespace solve_nonlinear_reference_test {

using namespace support;
using namespace support::nonlinear;

TEST_CASE("nonlinear_lstsq matches NIST's certified values from both starts", "[data]") {
  const auto problems = nist_nonlinear_problems(data_path("nist-nonlinear"));
  REQUIRE(problems.size() == 27);
  for (const NonlinearProblem& problem : problems) {
    for (const Derivatives derivatives : {Derivatives::dense, Derivatives::differences}) {
      for (const int start : {0, 1}) {
        const Fit fit =
            fit_with(derivatives, problem, problem.starts[start], {.standard_errors = true});
        CAPTURE(problem.name, derivatives, start, fit);
        CHECK(fit.ok());
        CHECK(fit.rank == fit.x.size());
        CHECK(worst_error(fit.x, problem.solution) < 1e-6);

        // The residuals of Lanczos1 are 1e-13, so rounding its data to double leaves three digits
        // of them. That changes all its standard deviations by the same factor.
        const double factor = fit.residual_norm / std::sqrt(problem.least_sums_of_squares[0]);
        CHECK(std::abs(factor - 1) < (problem.name == "Lanczos1" ? 1e-2 : 1e-9));
        CHECK(worst_error(fit.standard_errors, factor * problem.standard_deviations) < 1e-5);
      }
    }
  }
}

TEST_CASE("nonlinear_lstsq reaches a known minimum of each classic problem") {
  for (const NonlinearProblem& problem : classic_problems()) {
    for (const Derivatives derivatives : every_derivative) {
      const Fit fit = fit_with(derivatives, problem, problem.starts[0]);
      CAPTURE(problem.name, derivatives, fit, fit.x);
      CHECK(fit.ok());
      const auto reached = [&](double least) {
        return std::abs(2 * fit.cost - least) < 1e-5 * least + 1e-16;
      };
      const auto& minima = problem.least_sums_of_squares;
      CHECK(std::any_of(minima.begin(), minima.end(), reached));

      if (problem.solution.size() > 0 && reached(minima[0])) {
        // At a singular root the residuals are of second order in x, which halves its digits.
        const double tolerance = problem.name == "Powell singular" ? 1e-4 : 1e-8;
        for (Index j = 0; j < fit.x.size(); ++j) {
          const double wanted = problem.solution[j];
          CHECK(std::abs(fit.x[j] - wanted) < tolerance * (wanted == 0 ? 1 : std::abs(wanted)));
        }
      } else if (!reached(0)) {
        const MatrixXd J = problem.jacobian(fit.x);
        CHECK((J.transpose() * fit.residuals).norm() < 1e-6 * J.norm() * fit.residual_norm);
      }
    }
  }
}

}  // namespace solve_nonlinear_reference_test
