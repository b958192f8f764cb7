// How nonlinear_lstsq calls the user's functions, and how it stops.
#include <cmath>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <vector>

#include "solve/nonlinear_fits.hpp"
#include "support/catch.hpp"

namespace solve_nonlinear_interface_test {

using namespace support;
using namespace support::nonlinear;
using namespace sketchls;

TEST_CASE("an exception from any call of the user's functions passes through nonlinear_lstsq") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  // The library throws this type too, and must not take the user's for its own.
  struct Mine : std::invalid_argument {
    Mine() : std::invalid_argument("mine") {}
  };
  const NonlinearProblem problem =
      differentiated("", [](auto x) { return std::vector{x[0] * x[0] - 2.0, x[0] - 1.4}; });
  int calls = 0, fatal_call = 0;
  const auto throwing = [&](const auto& f) {
    return [&, f](const auto& argument) {
      if (++calls == fatal_call) throw Mine();
      return f(argument);
    };
  };
  const auto run = [&] {
    calls = 0;
    return fit_with(derivatives, {"", throwing(problem.residual), throwing(problem.jacobian)},
                    to_eigen({1}),
                    {.standard_errors = true,
                     .progress = throwing([](const NonlinearProgress&) { return true; })});
  };
  REQUIRE(run().ok());
  const int total = calls;
  for (fatal_call = 1; fatal_call <= total; ++fatal_call) CHECK_THROWS_AS(run(), Mine);
}

TEST_CASE("nonlinear_lstsq reports each step and counts each call, on the calling thread") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  const NonlinearProblem problem = decay();
  Index residuals = 0, jacobians = 0;
  const auto counted = [caller = std::this_thread::get_id()](const auto& f, Index& count) {
    return [caller, f, &count](const VectorXd& x) {
      count += std::this_thread::get_id() == caller ? 1 : 0;
      return f(x);
    };
  };
  std::vector<NonlinearProgress> reports;
  const auto record = [&](const NonlinearProgress& now) {
    reports.push_back(now);
    return true;
  };
  const Fit fit = fit_with(
      derivatives, {"", counted(problem.residual, residuals), counted(problem.jacobian, jacobians)},
      problem.starts[0], {.progress = record});
  CAPTURE(derivatives, fit);
  REQUIRE(fit.ok());
  CHECK(fit.residual_evaluations == residuals);
  if (derivatives != Derivatives::differences) CHECK(fit.jacobian_evaluations == jacobians);
  REQUIRE(std::ssize(reports) == fit.steps + 1);
  CHECK(reports.front().x == problem.starts[0]);
  CHECK(reports.back().x == fit.x);
  for (Index k = 0; k <= fit.steps; ++k) {
    CHECK(reports[k].steps == k);
    CHECK(std::abs(reports[k].cost / problem.residual(reports[k].x).squaredNorm() - 0.5) < 1e-14);
    if (k > 0) CHECK(reports[k].cost <= (1 + 1e-12) * reports[k - 1].cost);
  }
  CHECK(fit.standard_errors.size() == 0);
}

TEST_CASE("cancelling and the step limit end a fit at its last point") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  const NonlinearProblem problem = decay();
  for (const Index steps : {0, 2}) {
    VectorXd last;
    const auto cancel = [&](const NonlinearProgress& now) {
      last = now.x;
      return now.steps < steps;
    };
    const Fit cancelled = fit_with(derivatives, problem, problem.starts[0], {.progress = cancel});
    const Fit limited = fit_with(derivatives, problem, problem.starts[0], {.max_steps = steps});
    CAPTURE(derivatives, steps);
    CHECK(cancelled.status == NonlinearStatus::cancelled);
    CHECK(limited.status == NonlinearStatus::step_limit);
    for (const Fit& fit : {cancelled, limited}) {
      CHECK(!fit.ok());
      CHECK(fit.steps == steps);
      CHECK(fit.x == last);
      CHECK(fit.residuals == problem.residual(last));
      CHECK(fit.rank == Summary::unknown_rank);
    }
  }
}

TEST_CASE("the linear solver's progress callback cancels a nonlinear fit") {
  const NonlinearProblem problem = decay();
  const Options solver{.method = Method::iterative,
                       .progress = [](const Progress&) { return false; }};
  const Fit fit = fit_with(Derivatives::sparse, problem, problem.starts[0], {.solver = solver});
  CHECK(fit.status == NonlinearStatus::cancelled);
  CHECK(fit.x == problem.starts[0]);
}

TEST_CASE("the status names the test of convergence that held") {
  const NonlinearProblem exact = rosenbrock(), noisy = decay();
  const Fit at_root = fit_with(Derivatives::dense, exact, exact.solution);
  CHECK(at_root.status == NonlinearStatus::zero_residual);
  CHECK(at_root.x == exact.solution);
  std::ostringstream text;
  text << at_root;
  CHECK(text.str() == "converged (zero residual): steps 0, evaluations 1, cost 0, rank 2 of 2");

  const Fit at_minimum = fit_with(Derivatives::dense, noisy, noisy.solution, {.max_steps = 0});
  CHECK(at_minimum.status == NonlinearStatus::small_gradient);
  CHECK(!Fit().ok());
}

TEST_CASE("a nonlinear fit with no unknowns or no residuals ends at x0") {
  const Derivatives derivatives = GENERATE(from_range(every_derivative));
  for (const Index rows : {0, 2}) {
    const VectorXd x0 = VectorXd::Ones(2 - rows);
    const NonlinearProblem problem{"",
                                   [&](const VectorXd&) { return VectorXd(VectorXd::Ones(rows)); },
                                   [&](const VectorXd&) { return MatrixXd(rows, x0.size()); }};
    const Fit fit = fit_with(derivatives, problem, x0, {.standard_errors = true});
    CAPTURE(derivatives, rows, fit);
    CHECK(fit.ok());
    CHECK(fit.x == x0);
    CHECK(std::abs(2 * fit.cost - double(rows)) < 1e-15);
    CHECK(fit.rank == 0);
    CHECK(std::ssize(fit.undetermined) == x0.size());
  }
}

TEST_CASE("a looser tolerance takes fewer steps, and is still met") {
  const NonlinearProblem problem = decay();
  const Fit tight = fit_with(Derivatives::dense, problem, problem.starts[0]);
  const Fit loose = fit_with(Derivatives::dense, problem, problem.starts[0], {.tolerance = 1e-3});
  CHECK(loose.ok());
  CHECK(loose.steps < tight.steps);
  CHECK(worst_error(loose.x, problem.solution) < 2e-3);
}

TEST_CASE("a fit with a wrong Jacobian is not ok") {
  const NonlinearProblem problem = decay();
  // The wrong sign, two columns exchanged, and a wrong formula for one column.
  for (const int mistake : {0, 1, 2}) {
    const auto wrong = [&](const VectorXd& x) {
      MatrixXd J = problem.jacobian(x);
      if (mistake == 0) J *= -1;
      if (mistake == 1) J.col(0).swap(J.col(1));
      for (Index i = 0; mistake == 2 && i < J.rows(); ++i) J(i, 1) = -x[0] * J(i, 0) * J(i, 0);
      return J;
    };
    const Fit fit = fit_with(Derivatives::dense, {"", problem.residual, wrong}, problem.starts[0]);
    CAPTURE(mistake, fit);
    CHECK(fit.status == NonlinearStatus::stalled);
    CHECK(fit.residual_norm <= problem.residual(problem.starts[0]).norm());
  }
}

TEST_CASE("the user's functions may return expressions, buffers and other Eigen types") {
  const NonlinearProblem problem = decay();
  const VectorXd& x0 = problem.starts[0];
  const auto check = [&](const Fit& fit) {
    CHECK(fit.ok());
    CHECK(worst_error(fit.x, problem.solution) < 1e-8);
  };

  // Both functions write to both buffers, so neither result lasts until the next call.
  VectorXd r;
  MatrixXd J;
  const auto fill = [&](const VectorXd& x) {
    r = problem.residual(x);
    J = problem.jacobian(x);
  };
  const auto r_by_reference = [&](const VectorXd& x) -> const VectorXd& {
    fill(x);
    return r;
  };
  const auto J_by_reference = [&](const VectorXd& x) -> MatrixXd& {
    fill(x);
    return J;
  };
  check(nonlinear_lstsq(r_by_reference, J_by_reference, x0));
  check(nonlinear_lstsq(r_by_reference, x0));
  check(nonlinear_lstsq([&](const VectorXd& x) { return -r_by_reference(x); },
                        [&](const VectorXd& x) { return -J_by_reference(x); }, x0));
  check(nonlinear_lstsq([&](const VectorXd& x) { return r_by_reference(x).head(decay_points); },
                        [&](const VectorXd& x) { return J_by_reference(x).leftCols(3); }, x0));

  using FixedResidual = Eigen::Matrix<double, decay_points, 1>;
  using FixedJacobian = Eigen::Matrix<double, decay_points, 3, Eigen::RowMajor>;
  check(
      nonlinear_lstsq([&](const Eigen::Vector3d& x) { return FixedResidual(problem.residual(x)); },
                      [&](const Eigen::Vector3d& x) { return FixedJacobian(problem.jacobian(x)); },
                      Eigen::Vector3d(x0)));

  // A function that changes itself, and cannot be copied.
  check(nonlinear_lstsq([&, last = std::make_unique<VectorXd>()](const VectorXd& x) mutable
                            -> VectorXd& { return *last = problem.residual(x); },
                        x0));
}

TEST_CASE("a large dense fit gives the same bits on one thread and on two") {
  const MatrixXd A = normal(6000, 24, 1) / 10;
  const VectorXd root = normal(24, 1, 2);
  const auto model = [&](const VectorXd& x) -> VectorXd { return (A * x).array().exp(); };
  const VectorXd y = model(root);
  const NonlinearProblem problem{
      "", [&](const VectorXd& x) -> VectorXd { return model(x) - y; },
      [&](const VectorXd& x) -> MatrixXd { return model(x).asDiagonal() * A; }};
  const auto on = [&](int threads) {
    return fit_with(Derivatives::dense, problem, VectorXd::Zero(24),
                    {.standard_errors = true, .solver = {.threads = threads}});
  };
  const Fit one = on(1), two = on(2);
  REQUIRE((one.ok() && two.ok()));
  CHECK(relative_error(one.x, root) < 1e-9);
  CHECK(one.x == two.x);
  CHECK(one.covariance == two.covariance);
}

}  // namespace solve_nonlinear_interface_test
