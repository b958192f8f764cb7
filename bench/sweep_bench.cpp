// The automatic route against each forced one, over many shapes, with one line for each problem.
// An argument that is not a flag picks the kinds of problem whose names contain it.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <limits>
#include <sketchls/solve/lstsq.hpp>
#include <string>
#include <vector>

#include "support/inputs.hpp"
#include "support/notes.hpp"

namespace {

using Eigen::Index;
using sketchls::Method;

constexpr double never = std::numeric_limits<double>::infinity();

/// Prints the times, and returns the automatic route's over the best forced route's.
template <class MatA, class Rhs>
double race(const MatA& A, const Rhs& b, double epsilon) {
  double best[] = {never, never, never, never};
  std::string routes[4];
  const int rounds = int(std::clamp<Index>(4'000'000 / A.size(), 2, 50));
  for (int round = 0; round < rounds; ++round) {
    for (const Method method : {Method::automatic, Method::direct, Method::gram, Method::sketch}) {
      // A route that failed, or is far behind, needs no second try.
      if (round > 0 && best[int(method)] > 3 * best[0] + 0.05) continue;
      const auto start = std::chrono::steady_clock::now();
      const auto fit = sketchls::lstsq(A, b, {.epsilon = epsilon, .method = method});
      const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
      if (fit.ok()) best[int(method)] = std::min(best[int(method)], time.count());
      routes[int(method)] = bench::route(fit);
    }
  }
  const double ratio = best[0] / *std::min_element(best + 1, best + 4);
  std::printf("%9td %5td %10.3f %10.3f %10.3f %10.3f %6.2f %8.2f%s%s\n", A.rows(), A.cols(),
              1e3 * best[0], 1e3 * best[1], 1e3 * best[2], 1e3 * best[3], ratio,
              1e9 * best[0] / double(A.size()), routes[0].c_str(), routes[3].c_str());
  return ratio;
}

template <class MatA>
void sweep(const std::string& filter, const std::string& name, double condition, double epsilon,
           std::vector<double>& ratios) {
  if (name.find(filter) == std::string::npos) return;
  std::printf("\n%s\n%9s %5s %10s %10s %10s %10s %6s %8s\n", name.c_str(), "n", "d", "auto, ms",
              "direct", "gram", "sketch", "ratio", "ns/entry");
  using T = typename MatA::Scalar;
  for (const Index d : {2, 5, 16, 33, 128, 401, 1024, 2000}) {
    for (const Index n : {100, 1001, 8192, 65536, 600'001, 10'000'000}) {
      if (n < d || n * d > 70'000'000 || n * d * d > 70'000'000'000) continue;
      const bench::Problem problem = bench::make_problem(n, d, condition);
      ratios.push_back(race(MatA(problem.A.cast<T>()), problem.b.cast<T>().eval(), epsilon));
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::string filter = argc > 1 && argv[1][0] != '-' ? argv[1] : "";
  std::vector<double> ratios;
  sweep<Eigen::MatrixXd>(filter, "double, column-major, well", 1, 0, ratios);
  sweep<bench::RowMajor<double>>(filter, "double, row-major, ill", 1e10, 0, ratios);
  sweep<Eigen::MatrixXd>(filter, "double, column-major, epsilon 0.01", 1, 0.01, ratios);
  sweep<bench::RowMajor<float>>(filter, "float, row-major, well", 1, 0, ratios);
  sweep<Eigen::MatrixXf>(filter, "float, column-major, ill", 1e4, 0, ratios);
  if (ratios.empty()) return 1;
  std::sort(ratios.begin(), ratios.end());
  std::printf("\n%zu problems: median ratio %.2f, %td above 1.3, worst %.2f\n", ratios.size(),
              ratios[ratios.size() / 2],
              ratios.end() - std::upper_bound(ratios.begin(), ratios.end(), 1.3), ratios.back());
}
