// What is printed beside a solver's time: its accuracy, its route and its memory.
#pragma once

#include <Eigen/Core>
#include <fstream>
#include <functional>
#include <sketchls/core/solution.hpp>
#include <sstream>
#include <string>

#include "support/harness.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace bench {

/// ‖r‖, and ‖Aᵀr‖/(‖A‖_F‖r‖), which bounds the backward error.
template <class MatA>
std::string accuracy(const MatA& A, const Eigen::MatrixXd& B, const Eigen::MatrixXd& X) {
  const Eigen::MatrixXd R = B - A * X;
  const double gradient = (A.transpose() * R).norm() / (A.norm() * R.norm());
  return text("residual %.9e", R.norm()) + text(", gradient %.0e", gradient);
}

inline std::string route(const sketchls::Summary& fit) {
  std::ostringstream line;
  line << ", " << fit.method;
  if (fit.sketch_rows > 0) line << ' ' << fit.sketch_rows;
  if (fit.method == sketchls::Method::iterative) line << " with " << fit.preconditioner;
  line << ", " << fit.passes << " passes";
  if (!fit.ok()) line << ", FAILED: " << fit.status;
  return line.str();
}

/// The processor's name, where Linux gives it.
inline std::string processor() {
  std::ifstream description("/proc/cpuinfo");
  for (std::string line; std::getline(description, line);) {
    if (line.starts_with("model name")) return line.substr(line.find(':') + 2);
  }
  return "An unknown processor";
}

/// How far the process's resident memory rises while `work` runs, in bytes. 0 outside Linux.
inline double peak_memory(const std::function<void()>& work) {
  const auto peak = [] {
    std::ifstream status("/proc/self/status");
    std::string word;
    while (status >> word && word != "VmHWM:") {
    }
    double kilobytes = 0;
    status >> kilobytes;
    return 1024 * kilobytes;
  };
#ifdef __GLIBC__
  malloc_trim(0);  // or memory freed earlier would be used again unseen
#endif
  std::ofstream("/proc/self/clear_refs") << "5";
  const double before = peak();
  work();
  return peak() - before;
}

}  // namespace bench
