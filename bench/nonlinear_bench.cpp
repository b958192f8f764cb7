// nonlinear_lstsq against Ceres: on NIST's problems, a curve fit with 1,000,000 points, and a pose
// graph of 10,000 poses. nonlinear_peers.py adds SciPy to the curve fit. No side is charged for the
// time in the functions that give the residuals and the Jacobian.
//
// Beside Google Benchmark's flags:
//   FILE.g2o        this pose graph, and not a simulated one
//   --shrink=K      divides the points and the poses by K
//   --write=FOLDER  leaves the curve and its answer there
//
// NIST's files are read from nist-nonlinear in the folder that SKETCHLS_TEST_DATA names.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <exception>
#include <filesystem>
#include <functional>
#include <iostream>
#include <limits>
#include <memory>
#include <random>
#include <sketchls/solve/nonlinear_lstsq.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/ceres.hpp"
#include "support/handover.hpp"
#include "support/harness.hpp"
#include "support/nist_nonlinear.hpp"
#include "support/notes.hpp"
#include "support/pose_graph.hpp"
#include "support/spectrum.hpp"
#include "support/timer.hpp"

namespace {

using bench::NonlinearOutcome;
using Eigen::Index;
using Eigen::VectorXd;
using support::NonlinearProblem;
using CeresSettings = std::vector<std::pair<std::string, ceres::Solver::Options>>;

/// Every side of the timed races stops at it. Ceres and SciPy judge by the change of the cost,
/// which is the square of this, so rounding would hide a much smaller one from them.
constexpr double common_tolerance = 1e-6;

/// `functions` are the residual and, unless it is to be taken by differences, the Jacobian.
template <class... Functions>
NonlinearOutcome solve(const VectorXd& start, const sketchls::NonlinearOptions& options,
                       const Functions&... functions) {
  double user_seconds = 0;
  const auto clocked = [&](const auto& function) {
    return [&](const VectorXd& x) {
      const bench::Stopwatch stopwatch(user_seconds);
      return function(x);
    };
  };
  const auto fit = sketchls::nonlinear_lstsq(clocked(functions)..., start, options);
  return {fit.x, fit.ok(), fit.steps, fit.residual_evaluations, fit.cost, user_seconds};
}

/// That of the worst parameter.
double relative_error(const VectorXd& x, const VectorXd& exact) {
  return ((x - exact).array() / exact.array()).abs().maxCoeff<Eigen::PropagateNaN>();
}

double correct_digits(const VectorXd& x, const VectorXd& certified) {
  constexpr double certified_digits = 11;
  const double error = relative_error(x, certified);
  return error < 1 ? std::min(-std::log10(error), certified_digits) : 0;
}

using NistSolver = std::function<NonlinearOutcome(const NonlinearProblem&, const VectorXd& start)>;

bench::Case nist_case(const std::string& name, const std::vector<NonlinearProblem>& problems,
                      const NistSolver& solver) {
  struct Score {
    int runs = 0;
    int solved = 0;
    double digits = 0;
    Index steps = 0;
    double user_seconds = 0;
    std::string misses;
  };
  const auto score = std::make_shared<Score>();
  const auto run = [score, problems, solver] {
    constexpr double enough_digits = 4;
    *score = {};
    for (const NonlinearProblem& problem : problems) {
      for (std::size_t k = 0; k < problem.starts.size(); ++k) {
        const NonlinearOutcome outcome = solver(problem, problem.starts[k]);
        const double digits = correct_digits(outcome.x, problem.solution);
        ++score->runs;
        score->digits += digits;
        score->steps += outcome.steps;
        score->user_seconds += outcome.user_seconds;
        if (digits >= enough_digits) {
          ++score->solved;
        } else {
          score->misses += "; misses " + problem.name + " from start " + std::to_string(k + 1);
        }
      }
    }
  };
  const auto note = [score] {
    return bench::text("%.0f", score->solved) + bench::text(" of %.0f solved", score->runs) +
           bench::text(", %.2f digits", score->digits / score->runs) +
           bench::text(", %.0f steps", double(score->steps)) + score->misses;
  };
  return {
      .name = name, .run = run, .note = note, .uncounted = [score] { return score->user_seconds; }};
}

/// sketchls has its default options. Ceres has those with which its examples run these problems.
bench::Group nist_group(const std::vector<NonlinearProblem>& problems) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  ceres::Solver::Options options = bench::ceres_options(ceres::DENSE_QR, epsilon);
  options.function_tolerance = options.gradient_tolerance = epsilon;
  options.max_num_iterations = 10'000;
  options.num_threads = 1;  // there is one small block to evaluate
  const auto with_jacobian = [](const NonlinearProblem& problem, const VectorXd& start) {
    return solve(start, {}, problem.residual, problem.jacobian);
  };
  const auto by_differences = [](const NonlinearProblem& problem, const VectorXd& start) {
    return solve(start, {}, problem.residual);
  };
  const auto with_ceres = [options](const NonlinearProblem& problem, const VectorXd& start) {
    return bench::CeresProblem(problem, start).solve(options);
  };
  return {"NIST",
          {nist_case("sketchls, with the Jacobian", problems, with_jacobian),
           nist_case("sketchls, by differences", problems, by_differences),
           nist_case("Ceres", problems, with_ceres)},
          bench::Ratio::times_as_long};
}

/// One problem, solved in several ways from the same start.
class NonlinearRace {
 public:
  using Solver = std::function<NonlinearOutcome(const sketchls::NonlinearOptions&)>;
  using Distance = std::function<double(const VectorXd& x, const VectorXd& minimum)>;

  NonlinearRace(Solver ours, Distance distance)
      : ours_(std::move(ours)), distance_(std::move(distance)) {}

  /// What sketchls finds at its default tolerance, which is far tighter than the common one.
  const VectorXd& minimum() const { return minimum_; }

  /// `make` makes the problem, and returns it as Ceres takes it. The group refers to this object.
  bench::Group group(const bench::Handover& handover, const std::string& name,
                     const std::function<std::unique_ptr<bench::CeresProblem>()>& make,
                     const CeresSettings& peers) {
    const auto set_up = [this, make] {
      ceres_ = make();
      minimum_ = ours_({}).x;
    };
    const auto note = [this] { return describe(); };
    bench::Group result = handover.group(
        name, set_up, [this] { last_ = ours_({.tolerance = common_tolerance}); }, note);
    result.cases.push_back(
        {"sketchls, default tolerance", [this] { last_ = ours_({}); }, {}, note});
    for (const auto& peer : peers)
      result.cases.push_back(
          {peer.first, [this, peer] { last_ = ceres_->solve(peer.second); }, {}, note});
    for (bench::Case& one : result.cases) one.uncounted = [this] { return last_.user_seconds; };
    result.rounds = 3;
    return result;
  }

 private:
  std::string describe() const {
    return bench::text("%.0f steps", double(last_.steps)) +
           bench::text(", %.0f evaluations", double(last_.residual_evaluations)) +
           bench::text(", cost %.12g", last_.cost) +
           bench::text(", distance %.0e", distance_(last_.x, minimum_)) +
           (last_.converged ? "" : ", NOT CONVERGED");
  }

  Solver ours_;
  Distance distance_;
  std::unique_ptr<bench::CeresProblem> ceres_;
  VectorXd minimum_;
  NonlinearOutcome last_;
};

/// The normal equations lose digits that the others keep, and are shown for comparison.
CeresSettings dense_peers() {
  const ceres::Solver::Options qr = bench::ceres_options(ceres::DENSE_QR, common_tolerance);
  ceres::Solver::Options lapack = qr;
  lapack.dense_linear_algebra_library_type = ceres::LAPACK;
  return {{"Ceres, DENSE_QR", qr},
          {"Ceres, DENSE_QR by LAPACK", lapack},
          {"Ceres, DENSE_NORMAL_CHOLESKY",
           bench::ceres_options(ceres::DENSE_NORMAL_CHOLESKY, common_tolerance)}};
}

/// All are SPARSE_NORMAL_CHOLESKY. The first has Ceres's defaults, and the others are often faster.
CeresSettings sparse_peers() {
  ceres::Solver::Options cholmod =
      bench::ceres_options(ceres::SPARSE_NORMAL_CHOLESKY, common_tolerance);
  // Ceres compares the step with the norm of all the poses, and would stop short of the others.
  cholmod.parameter_tolerance = 0;
  // A trust region that does not bind gives Gauss–Newton steps from the start.
  ceres::Solver::Options wide = cholmod;
  wide.initial_trust_region_radius = wide.max_trust_region_radius;
  ceres::Solver::Options eigen = wide;
  eigen.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  ceres::Solver::Options dogleg = eigen;
  dogleg.trust_region_strategy_type = ceres::DOGLEG;
  return {{"Ceres, CHOLMOD", cholmod},
          {"Ceres, CHOLMOD, wide region", wide},
          {"Ceres, Eigen, wide region", eigen},
          {"Ceres, Eigen, wide region, dogleg", dogleg}};
}

/// The town grows with the drive, so that a street is driven about twice at any size.
support::PoseGraph simulated_graph(int poses) {
  std::mt19937 random(1);
  const int town_length = std::max(10, int(1.5 * std::sqrt(poses)));
  return support::measure_drive(support::drive_through_streets(poses, town_length, random), random);
}

}  // namespace

int main(int argc, char** argv) try {
  const int shrink = bench::take_shrink(argc, argv);
  const std::string g2o = bench::take_argument(
      [](std::string_view argument) { return !argument.starts_with('-'); }, argc, argv);
  const support::PoseGraph graph =
      g2o.empty() ? simulated_graph(std::max(2, 10'000 / shrink)) : support::read_g2o(g2o);
  const bench::Spectrum spectrum(std::max(100, 1'000'000 / shrink));
  const NonlinearProblem curve{"curve", [&](const VectorXd& x) { return spectrum.residual(x); },
                               [&](const VectorXd& x) { return spectrum.jacobian(x); }};

  NonlinearRace curve_race(
      [&](const sketchls::NonlinearOptions& options) {
        return solve(spectrum.start, options, curve.residual, curve.jacobian);
      },
      relative_error);
  // Its distance is that between the positions, in the graph's units, once the maps are aligned.
  NonlinearRace graph_race(
      [&](const sketchls::NonlinearOptions& options) {
        return solve(
            graph.poses.reshaped(), options,
            [&](const VectorXd& x) { return support::pose_graph_residual(graph.edges, x); },
            [&](const VectorXd& x) { return support::pose_graph_jacobian(graph.edges, x); });
      },
      [](const VectorXd& x, const VectorXd& minimum) {
        return support::aligned_error(x.reshaped(3, x.size() / 3),
                                      minimum.reshaped(3, x.size() / 3));
      });
  const bench::Handover handover(argc, argv, [&](bench::ArrayFile& file) {
    file.put(&common_tolerance, 1);
    file.put(spectrum.start);
    file.put(curve_race.minimum());
    file.put(spectrum.t);
    file.put(spectrum.y);
  });

  std::cout << bench::processor() << "; " << bench::ceres_description() << "\nThe curve has "
            << spectrum.t.size() << " points. The graph has " << graph.poses.cols() << " poses and "
            << graph.edges.size() << " edges.\n";
  bench::Suite suite;
  const char* const data = std::getenv("SKETCHLS_TEST_DATA");
  const auto nist =
      std::filesystem::path(data != nullptr ? data : "../shared/data") / "nist-nonlinear";
  if (std::filesystem::is_directory(nist)) {
    suite.add(nist_group(support::nist_nonlinear_problems(nist.string())));
  } else {
    std::cout << "There is no " << nist.string() << ", so NIST's problems are left out.\n";
  }
  suite.add(curve_race.group(
      handover, "curve fit",
      [&] { return std::make_unique<bench::CeresProblem>(curve, spectrum.start); }, dense_peers()));
  suite.add(graph_race.group(
      {}, "pose graph", [&] { return std::make_unique<bench::CeresProblem>(graph); },
      sparse_peers()));
  return suite.run(argc, argv);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
