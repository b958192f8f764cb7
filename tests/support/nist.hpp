// NIST's Statistical Reference Datasets for linear regression, with their certified values.
// Tests that read them carry the tag "[data]".
#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <fstream>
#include <iterator>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/data.hpp"

namespace support {

inline constexpr std::array<const char*, 11> nist_names = {
    "Norris",   "Pontius",  "NoInt1",   "NoInt2",   "Filip",   "Longley",
    "Wampler1", "Wampler2", "Wampler3", "Wampler4", "Wampler5"};

struct Nist {
  /// Without a column of ones. For a polynomial, the powers x, x², … each rounded once.
  Eigen::MatrixXd X;
  Eigen::VectorXd y;
  bool intercept = false;

  /// The certified estimates and their standard deviations; the intercept, if any, comes first.
  Eigen::VectorXd estimates;
  Eigen::VectorXd standard_deviations;
  double residual_standard_deviation = 0;
  double r_squared = 0;

  /// The matrix that `estimates` belongs to: X, after a column of ones if there is an intercept.
  [[nodiscard]] Eigen::MatrixXd design() const {
    Eigen::MatrixXd A = Eigen::MatrixXd::Ones(X.rows(), estimates.size());
    A.rightCols(X.cols()) = X;
    return A;
  }
};

/// Reads nist/<name>.dat. Throws std::runtime_error if it is absent or not laid out as NIST's are.
inline Nist read_nist(const std::string& name) {
  constexpr int first_certified_line = 31;
  constexpr int first_data_line = 61;
  std::ifstream file(data_path("nist/" + name + ".dat"));
  Nist set;
  std::vector<double> estimates;
  std::vector<double> deviations;
  std::vector<std::vector<long double>> rows;
  std::string line;
  for (int number = 1; std::getline(file, line); ++number) {
    std::istringstream words(line);
    std::string word;
    if (number >= first_data_line) {
      const std::vector<long double> row(std::istream_iterator<long double>{words}, {});
      if (!row.empty()) rows.push_back(row);
    } else if (number >= first_certified_line && words >> word) {
      if (word[0] == 'B') words >> estimates.emplace_back() >> deviations.emplace_back();
      if (word == "B0") set.intercept = true;
      if (word == "Standard") words >> word >> set.residual_standard_deviation;
      if (word == "R-Squared") words >> set.r_squared;
    }
  }
  if (rows.empty() || estimates.empty() || set.r_squared == 0) {
    throw std::runtime_error(name + " is not a NIST regression file");
  }

  const auto n = static_cast<Eigen::Index>(rows.size());
  const auto parameters = static_cast<Eigen::Index>(estimates.size());
  set.estimates = Eigen::VectorXd::Map(estimates.data(), parameters);
  set.standard_deviations = Eigen::VectorXd::Map(deviations.data(), parameters);
  set.X.resize(n, parameters - (set.intercept ? 1 : 0));
  set.y.resize(n);
  for (Eigen::Index i = 0; i < n; ++i) {
    const std::vector<long double>& row = rows[i];
    set.y[i] = static_cast<double>(row[0]);
    for (int j = 0; j < set.X.cols(); ++j) {
      set.X(i, j) = static_cast<double>(row.size() == 2 ? std::pow(row[1], j + 1) : row.at(j + 1));
    }
  }
  return set;
}

}  // namespace support
