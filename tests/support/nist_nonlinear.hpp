// NIST's Statistical Reference Datasets for nonlinear regression, with their certified values.
// Tests that read them carry the tag "[data]".
#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <fstream>
#include <iterator>
#include <numbers>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "nonlinear_problems.hpp"

namespace support::nist_nonlinear {

using std::numbers::pi;

struct File {
  std::array<std::vector<double>, 2> starts;
  std::vector<double> estimates;
  std::vector<double> deviations;
  double sum_of_squares = 0;
  /// Each has the response, and then the predictors.
  std::vector<std::vector<double>> rows;
};

inline File read(const std::string& path) {
  constexpr int first_certified_line = 41;
  constexpr int first_data_line = 61;
  std::ifstream stream(path);
  File file;
  std::string line;
  for (int number = 1; std::getline(stream, line); ++number) {
    std::istringstream words(line);
    std::string word;
    if (number >= first_data_line) {
      const std::vector<double> row(std::istream_iterator<double>{words}, {});
      if (!row.empty()) file.rows.push_back(row);
    } else if (line.starts_with("Residual Sum of Squares:")) {
      file.sum_of_squares = std::stod(line.substr(line.find(':') + 1));
    } else if (number >= first_certified_line && words >> word >> word && word == "=") {
      words >> file.starts[0].emplace_back() >> file.starts[1].emplace_back() >>
          file.estimates.emplace_back() >> file.deviations.emplace_back();
    }
  }
  if (file.rows.empty() || file.estimates.empty() || file.sum_of_squares == 0)
    throw std::runtime_error(path + " is not a NIST nonlinear regression file");
  return file;
}

/// The problem whose residuals are misfit(b, row), for each row of the file.
template <class Misfit>
NonlinearProblem problem(const std::string& folder, const std::string& name, Misfit misfit) {
  const File file = read(folder + "/" + name + ".dat");
  NonlinearProblem result = differentiated(name, [rows = file.rows, misfit](const auto* b) {
    return tabulate(int(rows.size()), [&](int i) { return misfit(b, rows[i - 1]); });
  });
  result.starts = {to_eigen(file.starts[0]), to_eigen(file.starts[1])};
  result.solution = to_eigen(file.estimates);
  result.standard_deviations = to_eigen(file.deviations);
  result.least_sums_of_squares = {file.sum_of_squares};
  return result;
}

template <class T>
T bell(T offset, T width) {
  return std::exp(-offset * offset / (width * width));
}

template <class T>
T wave(T cosine, T sine, T period, double x) {
  return cosine * std::cos(2 * pi * x / period) + sine * std::sin(2 * pi * x / period);
}

inline std::vector<NonlinearProblem> problems(const std::string& folder) {
  std::vector<NonlinearProblem> all;
  const auto add = [&](const std::vector<std::string>& names, auto model) {
    for (const std::string& name : names) {
      all.push_back(problem(folder, name, [model](const auto* b, const std::vector<double>& row) {
        return model(b, row[1]) - row[0];
      }));
    }
  };
  add({"Bennett5"}, [](auto b, double x) { return b[0] * std::pow(b[1] + x, -1.0 / b[2]); });
  add({"BoxBOD", "Misra1a"}, [](auto b, double x) { return b[0] * (1.0 - std::exp(-b[1] * x)); });
  add({"Chwirut1", "Chwirut2"},
      [](auto b, double x) { return std::exp(-b[0] * x) / (b[1] + b[2] * x); });
  add({"DanWood"}, [](auto b, double x) { return b[0] * std::pow(x, b[1]); });
  add({"ENSO"}, []<class T>(const T* b, double x) {
    return b[0] + wave(b[1], b[2], T(12), x) + wave(b[4], b[5], b[3], x) +
           wave(b[7], b[8], b[6], x);
  });
  add({"Eckerle4"},
      [](auto b, double x) { return b[0] / b[1] * bell(x - b[2], std::numbers::sqrt2 * b[1]); });
  add({"Gauss1", "Gauss2", "Gauss3"}, [](auto b, double x) {
    return b[0] * std::exp(-b[1] * x) + b[2] * bell(x - b[3], b[4]) + b[5] * bell(x - b[6], b[7]);
  });
  add({"Hahn1", "Thurber"}, [](auto b, double x) {
    return (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1.0 + x * (b[4] + x * (b[5] + x * b[6])));
  });
  add({"Kirby2"}, [](auto b, double x) {
    return (b[0] + x * (b[1] + x * b[2])) / (1.0 + x * (b[3] + x * b[4]));
  });
  add({"Lanczos1", "Lanczos2", "Lanczos3"}, [](auto b, double x) {
    return b[0] * std::exp(-b[1] * x) + b[2] * std::exp(-b[3] * x) + b[4] * std::exp(-b[5] * x);
  });
  add({"MGH09"}, [](auto b, double x) { return b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]); });
  add({"MGH10"}, [](auto b, double x) { return b[0] * std::exp(b[1] / (x + b[2])); });
  add({"MGH17"}, [](auto b, double x) {
    return b[0] + b[1] * std::exp(-x * b[3]) + b[2] * std::exp(-x * b[4]);
  });
  add({"Misra1b"}, [](auto b, double x) {
    const auto base = 1.0 + b[1] * x / 2.0;
    return b[0] * (1.0 - 1.0 / (base * base));
  });
  add({"Misra1c"},
      [](auto b, double x) { return b[0] * (1.0 - 1.0 / std::sqrt(1.0 + 2 * x * b[1])); });
  add({"Misra1d"}, [](auto b, double x) { return b[0] * b[1] * x / (1.0 + b[1] * x); });
  all.push_back(problem(folder, "Nelson", [](auto b, const std::vector<double>& row) {
    return b[0] - b[1] * row[1] * std::exp(-b[2] * row[2]) - std::log(row[0]);
  }));
  add({"Rat42"}, [](auto b, double x) { return b[0] / (1.0 + std::exp(b[1] - b[2] * x)); });
  add({"Rat43"}, [](auto b, double x) {
    return b[0] / std::pow(1.0 + std::exp(b[1] - b[2] * x), 1.0 / b[3]);
  });
  add({"Roszman1"},
      [](auto b, double x) { return b[0] - b[1] * x - std::atan(b[2] / (x - b[3])) / pi; });
  return all;
}

}  // namespace support::nist_nonlinear

namespace support {

/// All 27, each with its two starts, from the .dat files in the folder. Throws std::runtime_error
/// if one is absent or not laid out as NIST's are.
inline std::vector<NonlinearProblem> nist_nonlinear_problems(const std::string& folder) {
  return nist_nonlinear::problems(folder);
}

}  // namespace support
