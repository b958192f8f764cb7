// The regression features, each beside a plain fit of the same data. regression_peers.py times
// other software on them. Beside Google Benchmark's flags, --write=FOLDER leaves each problem and
// its answer there.
#include <functional>
#include <sketchls/model/fit_linear_model.hpp>
#include <sketchls/model/ridge_path.hpp>
#include <sketchls/solve/bounded_lstsq.hpp>
#include <string>

#include "support/handover.hpp"
#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/regression_problem.hpp"

namespace {

using bench::Index;
using Eigen::VectorXd;

// One problem is in memory at a time.
struct State : bench::RegressionProblem {
  void make_dense(Index n, Index d) {
    bench::Problem problem = bench::make_problem(n, d, 30);
    X = std::move(problem.A);
    y = std::move(problem.b);
    labels.resize(n, 0);
  }

  /// Ten years of each worker. The labels are the worker, the firm and the year. The first
  /// covariate is correlated with the effects.
  void make_panel(const std::function<int(int)>& firm_of) {
    constexpr int n = 2'000'000;
    constexpr int years = 10;
    X = bench::random_matrix(n, 3, 1);
    y = bench::random_matrix(n, 1, 2);
    labels.resize(n, 3);
    for (int i = 0; i < n; ++i) {
      labels.row(i) << i / years, firm_of(i), i % years;
      const double effect = std::sin(labels(i, 0)) + std::cos(labels(i, 1)) + 0.1 * labels(i, 2);
      X(i, 0) += effect;
      y[i] += X.row(i).sum() + effect;
    }
  }
};

}  // namespace

int main(int argc, char** argv) {
  using namespace sketchls;
  using bench::succeeded;
  State s;
  const bench::Handover handover(argc, argv, [&s](bench::ArrayFile& file) { s.write(file); });
  const auto absorbed = [&s] {
    return bench::coefficients_and_errors(
        succeeded(fit_linear_model(s.X, s.y, s.absorbing<ModelOptions>())));
  };
  const auto at_random = [&s] {
    std::mt19937_64 engine(3);
    s.make_panel([&](int) { return static_cast<int>(engine() % 9000); });
  };
  const auto hc3 = [&s] {
    return succeeded(fit_linear_model(s.X, s.y, {.covariance = Covariance::hc3})).standard_errors;
  };
  const auto ridges = [&s] {
    const VectorXd grid = (std::log(10) * VectorXd::LinSpaced(50, -2, 7)).array().exp();
    return succeeded(ridge_path(s.X, s.y, grid)).loo_errors;
  };
  const auto non_negative = [&s] { return succeeded(nnls(s.X, s.y)).x; };

  bench::Suite suite;
  const auto add = [&](const std::string& name, const std::function<void()>& make,
                       const std::function<VectorXd()>& answer) {
    bench::Group group = handover.group(name, make, [&s, answer] { s.answer = answer(); });
    group.cases.insert(group.cases.begin(),
                       {"plain fit", [&s] { succeeded(fit_linear_model(s.X, s.y)); }});
    suite.add(group);
  };
  add("effects at random", at_random, absorbed);
  add("effects in a chain", [&s] { s.make_panel([](int i) { return i % 8999; }); }, absorbed);
  for (const bench::Shape& shape : {bench::Shape{"d100", 500'000, 100}, {"d1000", 20'000, 1000}}) {
    const auto make = [&s, shape] { s.make_dense(shape.rows, shape.cols); };
    add("HC3 " + shape.name, make, hc3);
    add("ridges " + shape.name, make, ridges);
    add("nnls " + shape.name, make, non_negative);
  }
  return suite.run(argc, argv);
}
