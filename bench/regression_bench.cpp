// The regression features, each beside a plain fit of the same data. regression_peers.py times
// other software on them. Beside Google Benchmark's flags, --write=FOLDER leaves each problem and
// its answer there.
#include <fstream>
#include <functional>
#include <sketchls/model/fit_linear_model.hpp>
#include <sketchls/model/ridge_path.hpp>
#include <sketchls/solve/bounded_lstsq.hpp>
#include <string>
#include <vector>

#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/notes.hpp"

namespace {

using bench::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// One problem is in memory at a time.
struct State {
  MatrixXd X;
  VectorXd y;
  /// The worker, firm and year of each row, or nothing.
  Eigen::MatrixXi labels;
  VectorXd answer;
  std::string folder;

  void make_dense(Index n, Index d) {
    bench::Problem problem = bench::make_problem(n, d, 30);
    X = std::move(problem.A);
    y = std::move(problem.b);
    labels.resize(n, 0);
  }

  /// Ten years of each worker. The first covariate is correlated with the effects.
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

  /// The sizes as 64-bit integers, and then X, y, the labels and the answer.
  void write(const std::string& name) const {
    std::ofstream file(folder + "/" + name, std::ios::binary);
    const auto put = [&](const auto& M) {
      file.write(reinterpret_cast<const char*>(M.data()), M.size() * Index{sizeof *M.data()});
    };
    put(Eigen::Vector3<std::int64_t>(X.rows(), X.cols(), labels.cols()));
    put(X);
    put(y);
    put(labels);
    put(answer);
    if (!file.flush()) throw std::runtime_error("cannot write to " + folder);
  }
};

template <class Result>
Result succeeded(Result result) {
  if (!result.ok()) throw std::runtime_error(std::string(to_string(result.status)));
  return result;
}

bench::Group group(State& s, const std::string& name, const std::function<void()>& make,
                   const std::function<VectorXd()>& answer) {
  const auto run = [&s, answer] { s.answer = answer(); };
  const auto note = [&s, name, run] {
    if (!s.folder.empty()) s.write(name);
    return bench::text("memory %.0f MB", bench::peak_memory(run) / 1e6);
  };
  const auto plain = [&s] { succeeded(sketchls::fit_linear_model(s.X, s.y)); };
  return {
      name, {{"plain fit", plain}, {"sketchls", run, {}, note}}, bench::Ratio::times_as_long, make};
}

}  // namespace

int main(int argc, char** argv) {
  using namespace sketchls;
  State s;
  s.folder = bench::take_flag("--write=", argc, argv);
  // The time includes numbering the labels.
  const auto absorbed = [&s]() -> VectorXd {
    const std::vector sets{Groups(s.labels.col(0)), Groups(s.labels.col(1)),
                           Groups(s.labels.col(2))};
    const auto model =
        succeeded(fit_linear_model(s.X, s.y, {.clusters = {sets[1]}, .absorb = sets}));
    return (VectorXd(6) << model.coefficients, model.standard_errors).finished();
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
  suite.add(group(s, "effects at random", at_random, absorbed));
  suite.add(group(
      s, "effects in a chain", [&s] { s.make_panel([](int i) { return i % 8999; }); }, absorbed));
  for (const bench::Shape& shape : {bench::Shape{"d100", 500'000, 100}, {"d1000", 20'000, 1000}}) {
    const auto make = [&s, shape] { s.make_dense(shape.rows, shape.cols); };
    suite.add(group(s, "HC3 " + shape.name, make, hc3));
    suite.add(group(s, "ridges " + shape.name, make, ridges));
    suite.add(group(s, "nnls " + shape.name, make, non_negative));
  }
  return suite.run(argc, argv);
}
