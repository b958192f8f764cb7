// A pose graph in the plane as a nonlinear least-squares problem, and a simulated drive that gives
// one. The unknowns are the poses, one after another.
#pragma once

#include <Eigen/Geometry>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <random>
#include <stdexcept>
#include <utility>
#include <vector>

#include "g2o.hpp"

namespace support {

using Pose = Eigen::Vector3d;  // x, y and the heading
using Poses = Eigen::Matrix3Xd;

/// Turns the position of a pose by the angle, and leaves its heading.
inline Eigen::Matrix3d pose_rotation(double angle) {
  const double c = std::cos(angle), s = std::sin(angle);
  Eigen::Matrix3d rotation;
  rotation << c, -s, 0, s, c, 0, 0, 0, 1;
  return rotation;
}

/// The pose b as seen from a, with a heading between −π and π.
inline Pose between(const Pose& a, const Pose& b) {
  Pose seen = pose_rotation(-a[2]) * (b - a);
  seen[2] = std::remainder(seen[2], 2 * std::numbers::pi);
  return seen;
}

/// The pose that is reached from a by that motion.
inline Pose moved(const Pose& a, const Pose& motion) { return a + pose_rotation(a[2]) * motion; }

/// The three residuals of an edge between these poses, weighted to have unit variance.
inline Eigen::Vector3d edge_residual(const Edge& edge, const Pose& from, const Pose& to) {
  return edge.sqrt_information * between(edge.measured, between(from, to));
}

/// Their derivatives with respect to `from`, and then to `to`.
inline Eigen::Matrix<double, 3, 6> edge_jacobian(const Edge& edge, const Pose& from,
                                                 const Pose& to) {
  const Eigen::Matrix3d back = pose_rotation(-from[2]);
  const Pose predicted = back * (to - from);
  Eigen::Matrix<double, 3, 6> block;
  block << -back, back;
  block.col(2) << predicted.y(), -predicted.x(), -1;
  return edge.sqrt_information * pose_rotation(-edge.measured[2]) * block;
}

inline Eigen::VectorXd pose_graph_residual(const std::vector<Edge>& edges,
                                           const Eigen::VectorXd& x) {
  Eigen::VectorXd residual(3 * std::ssize(edges));
  for (Eigen::Index k = 0; k < std::ssize(edges); ++k) {
    const Edge& edge = edges[k];
    residual.segment<3>(3 * k) =
        edge_residual(edge, x.segment<3>(3 * edge.from), x.segment<3>(3 * edge.to));
  }
  return residual;
}

/// Zeros are stored too, so that the pattern is the same at every x.
inline Eigen::SparseMatrix<double, Eigen::RowMajor> pose_graph_jacobian(
    const std::vector<Edge>& edges, const Eigen::VectorXd& x) {
  Eigen::SparseMatrix<double, Eigen::RowMajor> jacobian(3 * std::ssize(edges), x.size());
  jacobian.reserve(6 * jacobian.rows());
  Eigen::Index row = 0;
  for (const Edge& edge : edges) {
    auto block = edge_jacobian(edge, x.segment<3>(3 * edge.from), x.segment<3>(3 * edge.to));
    // A row is filled from left to right.
    if (edge.from > edge.to) block.leftCols<3>().swap(block.rightCols<3>());
    const auto [left, right] = std::minmax(edge.from, edge.to);
    for (int i = 0; i < 3; ++i, ++row) {
      jacobian.startVec(row);
      for (int j = 0; j < 3; ++j) jacobian.insertBack(row, 3 * left + j) = block(i, j);
      for (int j = 0; j < 3; ++j) jacobian.insertBack(row, 3 * right + j) = block(i, 3 + j);
    }
  }
  jacobian.finalize();
  return jacobian;
}

/// A drive of `count` poses, one metre apart, through a square town whose side is `town_length`
/// metres. The streets are ten metres apart, and the turn at each crossing is random.
inline Poses drive_through_streets(int count, int town_length, std::mt19937& random) {
  constexpr int block_length = 10;
  if (town_length < block_length) throw std::invalid_argument("the town is smaller than a block");
  Poses poses = Poses::Zero(3, count);
  for (int i = 1; i < count; ++i) {
    Pose pose = moved(poses.col(i - 1), {1, 0, 0});
    if (i % block_length == 0) {
      const double heading = pose[2];
      const auto leaves_town = [&] {
        const Eigen::Array2d next = moved(pose, {block_length, 0, 0}).head<2>().array().round();
        return (next < 0).any() || (next > town_length).any();
      };
      do pose[2] = heading + std::numbers::pi / 2 * (double(random() % 3) - 1);
      while (leaves_town());
    }
    poses.col(i) = pose;
  }
  return poses;
}

/// Odometry joins each pose to the one before. A loop closure joins it to the last pose at the same
/// place, if the robot recognises the place. The initial poses follow the odometry alone.
inline PoseGraph measure_drive(const Poses& truth, std::mt19937& random) {
  const Eigen::Vector3d deviation(0.05, 0.05, 0.01);
  std::normal_distribution<double> normal;
  std::bernoulli_distribution recognises(0.2);
  PoseGraph graph{truth, {}};
  const auto add_edge = [&](Eigen::Index from, Eigen::Index to) {
    Pose noise;
    for (int k = 0; k < 3; ++k) noise[k] = deviation[k] * normal(random);
    graph.edges.push_back({from, to, moved(between(truth.col(from), truth.col(to)), noise),
                           deviation.cwiseInverse().asDiagonal()});
  };
  std::map<std::pair<long, long>, Eigen::Index> last_visit{{{0, 0}, 0}};
  for (Eigen::Index i = 1; i < truth.cols(); ++i) {
    add_edge(i - 1, i);
    graph.poses.col(i) = moved(graph.poses.col(i - 1), graph.edges.back().measured);
    const std::pair place(std::lround(truth(0, i)), std::lround(truth(1, i)));
    if (last_visit.contains(place) && recognises(random)) add_edge(last_visit[place], i);
    last_visit[place] = i;
  }
  return graph;
}

/// The root-mean-square distance between the positions of two maps, after the shift and the turn
/// that make it least.
inline double aligned_error(const Poses& poses, const Poses& truth) {
  const auto centred = [](const Poses& p) -> Eigen::Matrix2Xd {
    return p.topRows<2>().colwise() - p.topRows<2>().rowwise().mean();
  };
  const Eigen::Matrix2d cross = centred(truth) * centred(poses).transpose();
  const Eigen::Rotation2Dd turn(std::atan2(cross(1, 0) - cross(0, 1), cross.trace()));
  return (turn.matrix() * centred(poses) - centred(truth)).norm() / std::sqrt(poses.cols());
}

}  // namespace support
