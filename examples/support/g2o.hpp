// Pose graphs in the plane, and the text format of g2o that holds them.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cstdint>
#include <fstream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace support {

/// A measurement of the pose `to`, as seen from the pose `from`.
struct Edge {
  Eigen::Index from = 0;
  Eigen::Index to = 0;
  Eigen::Vector3d measured;
  /// The matrix W for which WᵀW is the inverse of the measurement's covariance.
  Eigen::Matrix3d sqrt_information;
};

struct PoseGraph {
  /// Each column is a pose: x, y and the heading in radians.
  Eigen::Matrix3Xd poses;
  std::vector<Edge> edges;
};

/// Reads VERTEX_SE2 and EDGE_SE2 lines, and skips FIX lines and comments. The poses keep the order
/// of the file, and each must come before its edges. Throws std::runtime_error, naming the file and
/// the line, for anything else.
inline PoseGraph read_g2o(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("cannot open " + path);
  std::map<std::int64_t, Eigen::Index> column_of_id;
  std::vector<double> poses;
  std::vector<Edge> edges;

  std::string line;
  for (std::int64_t number = 1; std::getline(file, line); ++number) {
    const auto require = [&](bool holds, const std::string& fault) {
      if (holds) return;
      std::ostringstream message;
      message << path << ", line " << number << ": " << fault;
      throw std::runtime_error(message.str());
    };
    std::istringstream words(line.substr(0, line.find('#')));
    // Whether the rest of the line is exactly one number for each of the values.
    const auto read = [&](auto&... values) {
      const auto read_one = [&](auto& value) {
        std::string word;
        words >> word;
        std::istringstream digits(word);
        return digits >> value && digits.eof();
      };
      return (read_one(values) && ...) && (words >> std::ws).eof();
    };
    const auto column = [&](std::int64_t id) {
      require(column_of_id.contains(id), "no earlier line defines vertex " + std::to_string(id));
      return column_of_id[id];
    };

    std::string tag;
    if (!(words >> tag) || tag == "FIX") continue;
    if (tag == "VERTEX_SE2") {
      std::int64_t id = 0;
      Eigen::Vector3d pose;
      require(read(id, pose[0], pose[1], pose[2]), "expected VERTEX_SE2 ID X Y ANGLE");
      require(column_of_id.emplace(id, std::ssize(column_of_id)).second,
              "vertex " + std::to_string(id) + " is defined twice");
      poses.insert(poses.end(), pose.begin(), pose.end());
    } else {
      require(tag == "EDGE_SE2", "expected VERTEX_SE2 or EDGE_SE2");
      std::int64_t from = 0, to = 0;
      Eigen::Vector3d z;
      Eigen::Matrix3d I = Eigen::Matrix3d::Zero();
      require(
          read(from, to, z[0], z[1], z[2], I(0, 0), I(0, 1), I(0, 2), I(1, 1), I(1, 2), I(2, 2)),
          "expected EDGE_SE2 FROM TO X Y ANGLE I11 I12 I13 I22 I23 I33");
      require(from != to, "the edge joins a vertex to itself");
      const Eigen::LLT<Eigen::Matrix3d, Eigen::Upper> cholesky(I);
      require(cholesky.info() == Eigen::Success, "the information matrix is not positive definite");
      edges.push_back({column(from), column(to), z, cholesky.matrixU()});
    }
  }
  if (!file.eof()) throw std::runtime_error("cannot read " + path);
  if (edges.empty()) throw std::runtime_error(path + " has no EDGE_SE2 line");
  return {Eigen::Matrix3Xd::Map(poses.data(), 3, std::ssize(column_of_id)), edges};
}

}  // namespace support
