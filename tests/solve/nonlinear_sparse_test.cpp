// nonlinear_lstsq with sparse Jacobians that are too large for a dense factor.
#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

#include "../../examples/support/pose_graph.hpp"
#include "solve/nonlinear_fits.hpp"
#include "support/catch.hpp"

namespace solve_nonlinear_sparse_test {

using namespace support;
using namespace support::nonlinear;
using namespace sketchls;

/// Broyden's tridiagonal function, less its value at `root`, and a penalty on each entry that
/// exceeds its value there by more than 0.1. Only the penalties in force are stored in the
/// Jacobian.
struct Chain {
  VectorXd root;

  explicit Chain(Index n) : root(n) {
    for (Index i = 0; i < n; ++i) root[i] = -1 + 0.3 * std::sin(double(i));
  }

  static double broyden(const VectorXd& x, Index i) {
    return (3 - 2 * x[i]) * x[i] - (i > 0 ? x[i - 1] : 0) - (i + 1 < x.size() ? 2 * x[i + 1] : 0);
  }

  [[nodiscard]] double excess(const VectorXd& x, Index i) const {
    return std::max(0.0, x[i] - root[i] - 0.1);
  }

  [[nodiscard]] VectorXd residual(const VectorXd& x) const {
    VectorXd r(2 * x.size());
    for (Index i = 0; i < x.size(); ++i) {
      r[2 * i] = broyden(x, i) - broyden(root, i);
      r[2 * i + 1] = excess(x, i) * excess(x, i);
    }
    return r;
  }

  /// It is left uncompressed.
  [[nodiscard]] Eigen::SparseMatrix<double> jacobian(const VectorXd& x) const {
    Eigen::SparseMatrix<double> J(2 * x.size(), x.size());
    J.reserve(std::vector<int>(x.size(), 4));
    for (Index j = 0; j < x.size(); ++j) {
      if (j > 0) J.insert(2 * j - 2, j) = -2;
      J.insert(2 * j, j) = 3 - 4 * x[j];
      if (excess(x, j) > 0) J.insert(2 * j + 1, j) = 2 * excess(x, j);
      if (j + 1 < x.size()) J.insert(2 * j + 2, j) = -1;
    }
    return J;
  }

  [[nodiscard]] Fit fit(const VectorXd& x0, const NonlinearOptions& options = {}) const {
    return nonlinear_lstsq([this](const VectorXd& x) { return residual(x); },
                           [this](const VectorXd& x) { return jacobian(x); }, x0, options);
  }
};

Fit fit_poses(const PoseGraph& graph, const NonlinearOptions& options = {}) {
  return nonlinear_lstsq([&](const VectorXd& x) { return pose_graph_residual(graph.edges, x); },
                         [&](const VectorXd& x) { return pose_graph_jacobian(graph.edges, x); },
                         VectorXd(graph.poses.reshaped()), options);
}

TEST_CASE("the pattern of a large sparse Jacobian may change") {
  const Chain chain(2000);
  const VectorXd x0 = VectorXd::Constant(2000, -1);
  REQUIRE(chain.jacobian(x0).nonZeros() > chain.jacobian(chain.root).nonZeros());
  for (const Method method : {Method::automatic, Method::iterative}) {
    const Fit fit = chain.fit(x0, {.solver = {.method = method}});
    CAPTURE(method, fit);
    CHECK(fit.ok());
    CHECK(worst_error(fit.x, chain.root) < 1e-9);
  }
}

TEST_CASE("a large sparse fit with bounds meets the conditions for a minimum") {
  constexpr Index n = 1200;
  const Chain chain(n);
  const Bounds bounds{VectorXd::Constant(n, -1.2), VectorXd::Constant(n, -0.8)};
  const Fit fit = chain.fit(VectorXd::Constant(n, -1), {.bounds = bounds, .standard_errors = true});
  CAPTURE(fit);
  REQUIRE(fit.ok());
  const VectorXd gradient = chain.jacobian(fit.x).transpose() * chain.residual(fit.x);
  std::vector<Index> at_bound;
  double worst = 0;
  for (Index j = 0; j < n; ++j) {
    const double projected = std::clamp(fit.x[j] - gradient[j], -1.2, -0.8);
    worst = std::max(worst, std::abs(projected - fit.x[j]));
    if (fit.x[j] == -1.2 || fit.x[j] == -0.8) at_bound.push_back(j);
  }
  CHECK(worst < 1e-6);
  CHECK(std::ssize(at_bound) > n / 4);
  CHECK(fit.undetermined == at_bound);
  CHECK(fit.rank == n - std::ssize(at_bound));
  CHECK(fit.standard_errors.array().isFinite().count() == fit.rank);
  CHECK(fit.covariance.size() == 0);
}

TEST_CASE("the standard errors of many independent curves are those of one") {
  constexpr Index curves = 350;
  const NonlinearProblem one = decay();
  const MatrixXd block = one.jacobian(one.solution);
  const VectorXd noise = one.residual(one.solution);
  Eigen::SparseMatrix<double> J(curves * decay_points, curves * 3);
  J.reserve(J.cols() * decay_points);
  for (Index j = 0; j < J.cols(); ++j) {
    J.startVec(j);
    for (Index i = 0; i < decay_points; ++i)
      J.insertBack(j / 3 * decay_points + i, j) = block(i, j % 3);
  }
  J.finalize();
  const VectorXd solution = one.solution.replicate(curves, 1);
  const VectorXd b = J * solution - VectorXd(noise.replicate(curves, 1));
  const Fit fit = nonlinear_lstsq([&](const VectorXd& x) -> VectorXd { return J * x - b; },
                                  [&](const VectorXd&) -> const auto& { return J; },
                                  VectorXd(1.1 * solution), {.standard_errors = true});
  CAPTURE(fit);
  CHECK(fit.ok());
  CHECK(worst_error(fit.x, solution) < 1e-8);
  CHECK(worst_error(fit.standard_errors, one.standard_deviations.replicate(curves, 1)) < 1e-7);
}

TEST_CASE("a pose graph needs no anchor") {
  std::mt19937 random(1);
  const Poses truth = drive_through_streets(700, 30, random);
  PoseGraph graph = measure_drive(truth, random);

  SECTION("exact measurements give the true map") {
    for (Edge& edge : graph.edges)
      edge.measured = between(truth.col(edge.from), truth.col(edge.to));
    REQUIRE(aligned_error(graph.poses, truth) > 0.1);
    const Fit fit = fit_poses(graph);
    CAPTURE(fit);
    REQUIRE(fit.ok());
    CHECK(aligned_error(fit.x.reshaped(3, truth.cols()), truth) < 1e-7);
    CHECK(fit.rank == truth.size() - 3);
  }

  SECTION("noisy ones give the same bits on one thread and on two") {
    const Fit one = fit_poses(graph, {.solver = {.threads = 1}});
    const Fit two = fit_poses(graph, {.solver = {.threads = 2}});
    CAPTURE(one, two);
    REQUIRE(one.ok());
    const auto J = pose_graph_jacobian(graph.edges, one.x);
    CHECK((J.transpose() * one.residuals).norm() < 1e-8 * J.norm() * one.residual_norm);
    CHECK(one.rank == truth.size() - 3);
    CHECK(one.x == two.x);
  }
}

TEST_CASE("a small pose graph gives the same map with its sparse Jacobian as by differences") {
  std::mt19937 random(1);
  const Poses truth = drive_through_streets(12, 10, random);
  PoseGraph graph = measure_drive(truth, random);
  graph.edges.push_back(
      {11, 0, between(truth.col(11), truth.col(0)), graph.edges[0].sqrt_information});
  const Fit sparse = fit_poses(graph);
  const Fit dense =
      nonlinear_lstsq([&](const VectorXd& x) { return pose_graph_residual(graph.edges, x); },
                      VectorXd(graph.poses.reshaped()));
  CAPTURE(sparse, dense);
  REQUIRE((sparse.ok() && dense.ok()));
  CHECK(aligned_error(sparse.x.reshaped(3, 12), dense.x.reshaped(3, 12)) < 1e-8);
  CHECK(sparse.rank == 33);
  CHECK(dense.rank == 33);
}

}  // namespace solve_nonlinear_sparse_test
