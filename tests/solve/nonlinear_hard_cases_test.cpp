// Starts, scales and residuals on which a nonlinear fit could claim a minimum that it has not
// found.
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

#include "solve/nonlinear_fits.hpp"
#include "support/catch.hpp"

namespace solve_nonlinear_hard_cases_test {

using namespace support;
using namespace support::nonlinear;
using namespace sketchls;

TEST_CASE("an unknown may start at next to nothing") {
  const NonlinearProblem problem = decay();
  for (const Derivatives derivatives : every_derivative) {
    for (const double tiny : {1e-4, 1e-12, 1e-30, 1e-300}) {
      for (const VectorXd& x0 :
           {to_eigen({tiny, 1, 1}), to_eigen({1, 1, tiny}), to_eigen({tiny, tiny, tiny})}) {
        const Fit fit = fit_with(derivatives, problem, x0);
        CAPTURE(derivatives, x0, fit);
        CHECK((fit.ok() && worst_error(fit.x, problem.solution) < 1e-8));
      }
    }
  }
}

TEST_CASE("a bound at which the Jacobian is infinite may be left, or be the minimum") {
  for (const Derivatives derivatives : every_derivative) {
    for (const double root : {2.0, -1.0}) {
      const NonlinearProblem problem{
          "root",
          [=](const VectorXd& x) { return to_eigen({std::sqrt(x[0]) - root, x[1] - 2, x[1] - 3}); },
          [](const VectorXd& x) { return MatrixXd{{0.5 / std::sqrt(x[0]), 0}, {0, 1}, {0, 1}}; }};
      const Fit fit = fit_with(derivatives, problem, to_eigen({100, 0}),
                               {.bounds = {.lower = to_eigen({0, -10})}});
      CAPTURE(derivatives, root, fit);
      REQUIRE(fit.ok());
      CHECK((fit.x - to_eigen({root > 0 ? root * root : 0, 2.5})).norm() < 1e-8);
    }
  }
}

TEST_CASE("a huge residual that x cannot change does not hide the others") {
  const NonlinearProblem plain = decay();
  const NonlinearProblem problem = differentiated("", [](auto x) {
    auto r = decay_misfits(x[0], x[1], x[2]);
    r.push_back(1e12);
    return r;
  });
  for (const Derivatives derivatives : every_derivative) {
    const Fit fit = fit_with(derivatives, problem, plain.starts[0]);
    CAPTURE(derivatives, fit);
    CHECK((fit.ok() && worst_error(fit.x, plain.solution) < 1e-8));
  }
}

TEST_CASE("the Cauchy loss ignores a fill value") {
  const auto with_first = [](double wild) {
    return differentiated("", [wild](auto x) {
      auto r = decay_misfits(x[0], x[1], x[2]);
      r[0] = wild == 0 ? 0.0 : r[0] + wild;
      return r;
    });
  };
  const NonlinearOptions options{.loss = Loss::cauchy, .loss_scale = 0.05};
  const VectorXd x0 = to_eigen({1, 1, 0});
  const Fit without = fit_with(Derivatives::dense, with_first(0), x0, options);
  for (const Derivatives derivatives : every_derivative) {
    const Fit fit = fit_with(derivatives, with_first(9.97e36), x0, options);
    CAPTURE(derivatives, fit);
    CHECK((fit.ok() && worst_error(fit.x, without.x) < 1e-8));
  }
}

TEST_CASE("a curved constraint of a huge weight is not taken for a minimum") {
  // The start meets the constraint, and every step that the cost can judge breaks it.
  const NonlinearProblem problem = differentiated("", [](auto x) {
    auto r = decay_misfits(x[0], x[1], x[2]);
    r.push_back(1e12 * (x[0] * x[1] + x[2] - 4.0));
    return r;
  });
  for (const Derivatives derivatives : every_derivative) {
    const Fit fit = fit_with(derivatives, problem, to_eigen({1, 1, 3}), {.max_steps = 20});
    CAPTURE(derivatives, fit);
    CHECK(!fit.ok());
  }
}

TEST_CASE("differences lengthen their increments for noisy residuals") {
  const NonlinearProblem smooth = decay();
  for (const double noise : {1e-8, 1e-6, 1e-4}) {
    const auto residual = [&](const VectorXd& x) {
      VectorXd r = smooth.residual(x);
      // Any change of a residual draws its noise again.
      for (double& entry : r)
        entry += noise * std::sin(double(detail::mix(std::bit_cast<std::uint64_t>(entry)) >> 40U));
      return r;
    };
    const Fit fit = nonlinear_lstsq(residual, smooth.starts[0]);
    CAPTURE(noise, fit);
    // The cost has noise of about that size, and so shows x to its root.
    CHECK(worst_error(fit.x, smooth.solution) < std::sqrt(noise));
  }
}

TEST_CASE("residuals of a hundred roundings are not called zero") {
  const auto residual = [](const Eigen::VectorXf& x) {
    return Eigen::Vector2f(x[0] - 1000.0F, x[0] - 1000.015625F);
  };
  const auto fit = nonlinear_lstsq(residual, Eigen::VectorXf::Constant(1, 900));
  CHECK((fit.ok() && fit.status != NonlinearStatus::zero_residual));
  CHECK(std::abs(fit.x[0] - 1000.0078125F) < 1e-3F);
}

}  // namespace solve_nonlinear_hard_cases_test
