// What nonlinear_lstsq refuses, and in which words.
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "solve/nonlinear_fits.hpp"
#include "support/catch.hpp"

namespace solve_nonlinear_errors_test {

using namespace support;
using namespace support::nonlinear;
using namespace sketchls;
using Catch::Matchers::ContainsSubstring;

constexpr double infinity = std::numeric_limits<double>::infinity();

static_assert(ResidualFunction<VectorXd (*)(const VectorXd&), double>);
static_assert(!ResidualFunction<double (*)(const VectorXd&), double>);
static_assert(!ResidualFunction<Eigen::VectorXf (*)(const VectorXd&), double>);
static_assert(!JacobianFunction<NonlinearOptions, double>);

/// The message of the std::invalid_argument that the fit throws, after the function's name.
std::string refusal(const NonlinearProblem& problem, const VectorXd& x0,
                    const NonlinearOptions& options = {},
                    Derivatives derivatives = Derivatives::dense) {
  try {
    fit_with(derivatives, problem, x0, options);
  } catch (const std::invalid_argument& error) {
    const std::string prefix = "sketchls::nonlinear_lstsq: ", message = error.what();
    CHECK(message.starts_with(prefix));
    return message.substr(prefix.size());
  }
  return "nothing was thrown";
}

TEST_CASE("nonlinear_lstsq names an option that is out of range") {
  const auto with = [](const NonlinearOptions& options) {
    return refusal(rosenbrock(), to_eigen({0, 2}), options);
  };
  CHECK(with({.loss = Loss{3}}) == "loss is not one of Loss's values");
  CHECK(with({.loss_scale = 0}) == "loss_scale must be finite and positive, but is 0");
  CHECK(with({.loss_scale = infinity}) == "loss_scale must be finite and positive, but is inf");
  CHECK(with({.tolerance = -1}) == "tolerance must be finite and not negative, but is -1");
  CHECK(with({.tolerance = 1}) == "tolerance must be below 1, but is 1");
  CHECK(with({.max_steps = -1}) == "max_steps must not be negative, but is -1");
  CHECK(with({.solver = {.ridge = 1}}).starts_with("solver.ridge must be 0"));
  CHECK(with({.solver = {.threads = -1}}).starts_with("threads must be"));
  CHECK(with({.standard_errors = true, .solver = {.method = Method::iterative}}) ==
        "Method::iterative makes no factor, which standard errors need");
}

TEST_CASE("nonlinear_lstsq names what is wrong with x0 or the bounds") {
  const auto with = [](const std::vector<double>& x0, const std::vector<double>& lower = {},
                       const std::vector<double>& upper = {}) {
    return refusal(rosenbrock(), to_eigen(x0), {.bounds = {to_eigen(lower), to_eigen(upper)}});
  };
  CHECK(with({0, std::nan("")}) == "x0 is not finite: entry 1 is nan");
  CHECK(with({0, 2}, {0, 0, 0}) == "x0 has 2 entries but bounds.lower has 3");
  CHECK(with({0, 2}, {}, {5}) == "x0 has 2 entries but bounds.upper has 1");
  CHECK(with({0, 2}, {0, std::nan("")}) ==
        "no number lies between the bounds of x[1], which are nan and inf");
  CHECK(with({0, 2}, {0, 3}, {1, 1}) ==
        "no number lies between the bounds of x[1], which are 3 and 1");
  CHECK(with({0, 2}, {0, 3}) == "x0[1] is 2, outside its bounds 3 and inf");
  CHECK(with({0, 2}, {}, {-1, 3}) == "x0[0] is 0, outside its bounds -inf and -1");
  CHECK_THROWS_WITH(nonlinear_lstsq(rosenbrock().residual, MatrixXd(MatrixXd::Ones(2, 2))),
                    ContainsSubstring("x0 must have one column"));
}

TEST_CASE("nonlinear_lstsq names what is wrong with a residual or a Jacobian") {
  const NonlinearProblem good = decay();
  const VectorXd& x0 = good.starts[0];
  const auto with_residual = [&](const decltype(good.residual)& residual, Derivatives derivatives) {
    return refusal({"", residual, good.jacobian}, x0, {}, derivatives);
  };
  for (const Derivatives derivatives : every_derivative) {
    CAPTURE(derivatives);
    const auto not_finite = [&](const VectorXd& x) {
      VectorXd r = good.residual(x);
      r[17] = infinity;
      return r;
    };
    const auto shrinking = [&](const VectorXd& x) {
      return x == x0 ? good.residual(x) : to_eigen({1, 2});
    };
    CHECK(with_residual(not_finite, derivatives) ==
          "the residual at x0 is not finite: entry 17 is inf");
    CHECK(with_residual(shrinking, derivatives) ==
          "the residual has 40 entries at x0, but 2 at another point");
    CHECK(with_residual([](const VectorXd&) { return to_eigen(std::vector(decay_points, 1e308)); },
                        derivatives) == "the norm of the residual at x0 overflows");
  }
  const auto only_at_x0 = [&](const VectorXd& x) {
    VectorXd r = good.residual(x);
    if (x[1] != x0[1]) r[17] = std::nan("");
    return r;
  };
  CHECK(with_residual(only_at_x0, Derivatives::differences) ==
        "the Jacobian by differences at x0 is not finite: it has nan at row 17, column 1");
  CHECK_THROWS_WITH(
      nonlinear_lstsq([](const VectorXd&) { return MatrixXd(MatrixXd::Ones(4, 2)); }, x0),
      ContainsSubstring("the residual must have one column"));

  for (const Derivatives derivatives : {Derivatives::dense, Derivatives::sparse}) {
    CAPTURE(derivatives);
    const auto with_jacobian = [&](const MatrixXd& at_x0, const MatrixXd& later) {
      const auto jacobian = [&](const VectorXd& x) { return x == x0 ? at_x0 : later; };
      return refusal({"", good.residual, jacobian}, x0, {}, derivatives);
    };
    MatrixXd J = good.jacobian(x0);
    CHECK(with_jacobian(J.transpose(), J).starts_with("the Jacobian is 3×40 but must be 40×3"));
    CHECK(with_jacobian(J, J.leftCols(2)).starts_with("the Jacobian is 40×2 but must be 40×3"));
    J(17, 2) = std::nan("");
    CHECK(with_jacobian(J, J) ==
          "the Jacobian at x0 is not finite: it has nan at row 17, column 2");
  }
}

}  // namespace solve_nonlinear_errors_test
