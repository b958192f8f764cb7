// Finds where a robot has been from noisy measurements between its poses (pose-graph SLAM), and
// draws its path with the uncertainty of each place.
// Usage: pose_graph [IN.g2o [OUT.svg]]
// With no arguments it simulates a drive through a grid of streets. It writes pose_graph.svg.
#include "support/pose_graph.hpp"

#include <Eigen/Core>
#include <exception>
#include <iostream>
#include <random>
#include <sketchls/solve/least_squares.hpp>
#include <sketchls/solve/nonlinear_lstsq.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/g2o.hpp"
#include "support/svg.hpp"

using Eigen::Index;
using support::Poses;

// No pose is anchored. Shifting or turning the whole map changes no residual, so the Jacobian of a
// connected graph has three null directions, and nonlinear_lstsq accepts that.
Poses optimise(const support::PoseGraph& graph) {
  const auto report = [](const sketchls::NonlinearProgress& now) {
    std::cout << "step " << now.steps << ": cost " << now.cost << '\n';
    return true;
  };
  const auto fit = sketchls::nonlinear_lstsq(
      [&](const Eigen::VectorXd& x) { return support::pose_graph_residual(graph.edges, x); },
      [&](const Eigen::VectorXd& x) { return support::pose_graph_jacobian(graph.edges, x); },
      Eigen::VectorXd(graph.poses.reshaped()), {.progress = report});
  if (!fit.ok()) throw std::runtime_error("no map: " + std::string(to_string(fit.status)));
  std::cout << fit << '\n';
  return fit.x.reshaped(3, graph.poses.cols());
}

// The 95 % confidence ellipses of some positions. With no anchor, they show the uncertainty
// relative to the map as a whole, and not to its first pose.
std::vector<Eigen::Matrix2Xd> confidence_ellipses(const std::vector<support::Edge>& edges,
                                                  const Poses& poses) {
  constexpr Index most_ellipses = 80;
  constexpr double chi_squared_95 = 5.991;  // with two degrees of freedom: −2 ln 0.05
  const Index stride = (poses.cols() + most_ellipses - 1) / most_ellipses;
  std::vector<Index> columns;
  for (Index i = 0; i < poses.cols(); i += stride)
    columns.insert(columns.end(), {3 * i, 3 * i + 1});
  const sketchls::LeastSquares<double> solver(
      support::pose_graph_jacobian(edges, poses.reshaped()));
  const Eigen::MatrixXd covariance = solver.covariance(columns);

  std::vector<Eigen::Matrix2Xd> ellipses;
  for (Index k = 0; k < covariance.cols(); k += 2) {
    ellipses.push_back(support::ellipse(poses.reshaped().segment<2>(columns[k]),
                                        chi_squared_95 * covariance.block<2, 2>(k, k)));
  }
  return ellipses;
}

int main(int argc, char** argv) try {
  if (argc > 3) throw std::invalid_argument("usage: pose_graph [IN.g2o [OUT.svg]]");
  const bool simulated = argc == 1;
  const std::string name = simulated ? "A simulated drive" : argv[1];
  const std::string output = argc > 2 ? argv[2] : "pose_graph.svg";

  constexpr int pose_count = 1500, town_length = 60;
  std::mt19937 random(1);
  const Poses truth =
      simulated ? support::drive_through_streets(pose_count, town_length, random) : Poses();
  const support::PoseGraph graph =
      simulated ? support::measure_drive(truth, random) : support::read_g2o(name);
  std::cout << name << ": " << graph.poses.cols() << " poses, " << graph.edges.size() << " edges\n";

  const Poses poses = optimise(graph);
  if (simulated) {
    std::cout << "The positions were off by " << support::aligned_error(graph.poses, truth)
              << " m, and are now off by " << support::aligned_error(poses, truth) << " m.\n";
  }

  support::write_svg(
      output, name,
      {{simulated ? "odometry alone" : "initial poses", "darkgray", {graph.poses.topRows<2>()}},
       {"optimised", "royalblue", {poses.topRows<2>()}},
       {"95 % confidence", "orangered", confidence_ellipses(graph.edges, poses), 0.2}});
  std::cout << "The map is in " << output << ".\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
