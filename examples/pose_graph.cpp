// Finds where a robot has been from noisy measurements between its poses (pose-graph SLAM), and
// draws its path with the uncertainty of each place.
// Usage: pose_graph [IN.g2o [OUT.svg]]
// With no arguments it simulates a drive through a grid of streets. It writes pose_graph.svg.
#include <Eigen/Geometry>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <exception>
#include <iostream>
#include <map>
#include <numbers>
#include <random>
#include <sketchls/solve/least_squares.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "support/g2o.hpp"
#include "support/svg.hpp"

using Eigen::Index;
using Pose = Eigen::Vector3d;  // x, y and the heading
using Poses = Eigen::Matrix3Xd;
using std::numbers::pi;

// Turns the position of a pose by the angle, and leaves its heading.
Eigen::Matrix3d rotation(double angle) {
  return Eigen::AngleAxisd(angle, Eigen::Vector3d::UnitZ()).toRotationMatrix();
}

// The pose b as seen from a, with a heading between −π and π.
Pose between(const Pose& a, const Pose& b) {
  Pose seen = rotation(-a[2]) * (b - a);
  seen[2] = std::remainder(seen[2], 2 * pi);
  return seen;
}

// The pose that is reached from a by that motion.
Pose moved(const Pose& a, const Pose& motion) { return a + rotation(a[2]) * motion; }

struct Linearization {
  Eigen::VectorXd residuals;
  Eigen::SparseMatrix<double> jacobian;
};

// Each edge gives three residuals, weighted to have unit variance. Each pose has three unknowns.
Linearization linearize(const std::vector<support::Edge>& edges, const Poses& poses) {
  const Index rows = 3 * std::ssize(edges);
  Linearization result{Eigen::VectorXd(rows), {rows, poses.size()}};
  std::vector<Eigen::Triplet<double, Index>> entries;
  Index row = 0;
  for (const auto& [from, to, measured, weight] : edges) {
    const Pose predicted = between(poses.col(from), poses.col(to));
    result.residuals.segment<3>(row) = weight * between(measured, predicted);

    // The derivatives of the predicted pose with respect to the two ends of the edge.
    Eigen::Matrix<double, 3, 6> block;
    block << -rotation(-poses(2, from)), rotation(-poses(2, from));
    block.col(2) << predicted.y(), -predicted.x(), -1;
    block = weight * rotation(-measured[2]) * block;

    // Zeros are stored too, because refactorize needs the same pattern at every step.
    for (Index i = 0; i < 3; ++i, ++row) {
      for (Index j = 0; j < 3; ++j) {
        entries.emplace_back(row, 3 * from + j, block(i, j));
        entries.emplace_back(row, 3 * to + j, block(i, 3 + j));
      }
    }
  }
  result.jacobian.setFromTriplets(entries.begin(), entries.end());
  return result;
}

// Moves the poses to a minimum of the cost, and returns the factored Jacobian there.
//
// No pose is anchored. Shifting or turning the whole map changes no residual, so the Jacobian of a
// connected graph has three null directions, and the shortest step has no part along them.
sketchls::LeastSquares<double> gauss_newton(const std::vector<support::Edge>& edges, Poses& poses) {
  constexpr int max_steps = 50;
  constexpr double negligible_step = 1e-3;  // in standard deviations of the poses
  sketchls::LeastSquares<double> solver;
  for (int k = 0; k < max_steps; ++k) {
    const auto [residuals, jacobian] = linearize(edges, poses);
    // The solver keeps a temporary. It would only refer to `jacobian`, which ends with this step.
    if (k == 0) {
      solver.compute(Eigen::SparseMatrix<double>(jacobian));
    } else {
      solver.refactorize(Eigen::SparseMatrix<double>(jacobian));
    }
    const auto step = solver.solve(-residuals);
    if (!step.ok()) throw std::runtime_error("no step: " + std::string(to_string(step.status)));

    std::cout << "step " << k << ": cost " << residuals.squaredNorm() << ", rank " << step.rank
              << " of " << poses.size() << ", method " << step.method;
    if (step.method == sketchls::Method::iterative) std::cout << " (" << step.preconditioner << ')';
    std::cout << '\n';

    if ((jacobian * step.x).norm() < negligible_step) return solver;
    poses.reshaped() += step.x;
  }
  throw std::runtime_error("Gauss-Newton did not converge from these initial poses");
}

// The 95 % confidence ellipses of some positions. With no anchor, they show the uncertainty
// relative to the map as a whole, and not to its first pose.
std::vector<Eigen::Matrix2Xd> confidence_ellipses(const sketchls::LeastSquares<double>& solver,
                                                  const Poses& poses) {
  constexpr Index most_ellipses = 80;
  constexpr double chi_squared_95 = 5.991;  // with two degrees of freedom: −2 ln 0.05
  const Index stride = (poses.cols() + most_ellipses - 1) / most_ellipses;
  std::vector<Index> columns;
  for (Index i = 0; i < poses.cols(); i += stride)
    columns.insert(columns.end(), {3 * i, 3 * i + 1});
  const Eigen::MatrixXd covariance = solver.covariance(columns);

  std::vector<Eigen::Matrix2Xd> ellipses;
  for (Index k = 0; k < covariance.cols(); k += 2) {
    ellipses.push_back(support::ellipse(poses.reshaped().segment<2>(columns[k]),
                                        chi_squared_95 * covariance.block<2, 2>(k, k)));
  }
  return ellipses;
}

// A drive in steps of one metre, with a random turn at each crossing.
Poses drive_through_streets(std::mt19937& random) {
  constexpr int count = 1500, block_length = 10, town_length = 60;
  Poses poses = Poses::Zero(3, count);
  for (int i = 1; i < count; ++i) {
    Pose pose = moved(poses.col(i - 1), {1, 0, 0});
    if (i % block_length == 0) {
      const double heading = pose[2];
      const auto leaves_town = [&] {
        const Eigen::Array2d next = moved(pose, {block_length, 0, 0}).head<2>().array().round();
        return (next < 0).any() || (next > town_length).any();
      };
      do pose[2] = heading + pi / 2 * (double(random() % 3) - 1);
      while (leaves_town());
    }
    poses.col(i) = pose;
  }
  return poses;
}

// Odometry joins each pose to the one before. A loop closure joins it to the last pose at the same
// place, if the robot recognises the place. The initial poses follow the odometry alone.
support::PoseGraph measure(const Poses& truth, std::mt19937& random) {
  const Eigen::Vector3d deviation(0.05, 0.05, 0.01);
  std::normal_distribution<double> normal;
  std::bernoulli_distribution recognises(0.2);
  support::PoseGraph graph{truth, {}};
  const auto add_edge = [&](Index from, Index to) {
    Pose noise;
    for (int k = 0; k < 3; ++k) noise[k] = deviation[k] * normal(random);
    graph.edges.push_back({from, to, moved(between(truth.col(from), truth.col(to)), noise),
                           deviation.cwiseInverse().asDiagonal()});
  };
  std::map<std::pair<long, long>, Index> last_visit{{{0, 0}, 0}};
  for (Index i = 1; i < truth.cols(); ++i) {
    add_edge(i - 1, i);
    graph.poses.col(i) = moved(graph.poses.col(i - 1), graph.edges.back().measured);
    const std::pair place(std::lround(truth(0, i)), std::lround(truth(1, i)));
    if (last_visit.contains(place) && recognises(random)) add_edge(last_visit[place], i);
    last_visit[place] = i;
  }
  return graph;
}

// The root-mean-square distance from the truth, after the shift and the turn that make it least.
double aligned_error(const Poses& poses, const Poses& truth) {
  const auto centred = [](const Poses& p) -> Eigen::Matrix2Xd {
    return p.topRows<2>().colwise() - p.topRows<2>().rowwise().mean();
  };
  const Eigen::Matrix2d cross = centred(truth) * centred(poses).transpose();
  const Eigen::Rotation2Dd turn(std::atan2(cross(1, 0) - cross(0, 1), cross.trace()));
  return (turn.matrix() * centred(poses) - centred(truth)).norm() / std::sqrt(poses.cols());
}

int main(int argc, char** argv) try {
  if (argc > 3) throw std::invalid_argument("usage: pose_graph [IN.g2o [OUT.svg]]");
  const bool simulated = argc == 1;
  const std::string name = simulated ? "A simulated drive" : argv[1];
  const std::string output = argc > 2 ? argv[2] : "pose_graph.svg";

  std::mt19937 random(1);
  const Poses truth = simulated ? drive_through_streets(random) : Poses();
  const support::PoseGraph graph = simulated ? measure(truth, random) : support::read_g2o(name);
  std::cout << name << ": " << graph.poses.cols() << " poses, " << graph.edges.size() << " edges\n";

  Poses poses = graph.poses;
  const auto solver = gauss_newton(graph.edges, poses);
  if (simulated) {
    std::cout << "The positions were off by " << aligned_error(graph.poses, truth)
              << " m, and are now off by " << aligned_error(poses, truth) << " m.\n";
  }

  support::write_svg(
      output, name,
      {{simulated ? "odometry alone" : "initial poses", "darkgray", {graph.poses.topRows<2>()}},
       {"optimised", "royalblue", {poses.topRows<2>()}},
       {"95 % confidence", "orangered", confidence_ellipses(solver, poses), 0.2}});
  std::cout << "The map is in " << output << ".\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
