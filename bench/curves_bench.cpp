// The points of the plots in docs/performance.md, as CSV for examples/plot.py.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <functional>
#include <sketchls/solve/lstsq.hpp>

#include "support/inputs.hpp"
#include "support/lapack.hpp"
#include "support/least_squares.hpp"

namespace {

using Eigen::Index;

void point(const char* plot, const char* series, double x, double y) {
  std::printf("%s,%s,%g,%g\n", plot, series, x, y);
}

double best_seconds(int runs, const std::function<void()>& work) {
  std::chrono::duration<double> best = std::chrono::hours(1);
  for (int run = 0; run < runs; ++run) {
    const auto start = std::chrono::steady_clock::now();
    work();
    best = std::min<std::chrono::duration<double>>(best, std::chrono::steady_clock::now() - start);
  }
  return best.count();
}

void speed_against_columns() {
  constexpr Index entries = 40'000'000;
  for (const Index d : {2, 5, 20, 50, 200, 500, 2000}) {
    const bench::Problem well = bench::make_problem(entries / d, d);
    const bench::Problem ill = bench::make_problem(entries / d, d, 1e10);
    bench::Lapack lapack;
    lapack.load(well.A, well.b);
    const double peer = best_seconds(1, [&] { lapack.dgels(); });
    const auto show = [&](const char* series, const std::function<bool()>& solve) {
      const double seconds = best_seconds(3, [&] {
        if (!solve()) throw std::runtime_error("a solve failed");
      });
      point("speed-up", series, double(d), peer / seconds);
    };
    show("lstsq", [&] { return sketchls::lstsq(well.A, well.b).ok(); });
    show("lstsq (ill)", [&] { return sketchls::lstsq(ill.A, ill.b).ok(); });
    show("ε = 0.01", [&] { return sketchls::lstsq(well.A, well.b, {.epsilon = 0.01}).ok(); });
    show("normal equations", [&] { return lapack.normal_equations(well.A, well.b); });
  }
}

void accuracy_against_condition() {
  for (const double condition : {1e1, 1e3, 1e5, 1e7, 1e9, 1e11, 1e13}) {
    const auto problem = support::conditioned(20'000, 50, condition, 1e-12, 1);
    const support::Judge<double> judge(problem.A);
    const support::Column<long double> exact = judge.solution(problem.b);
    const auto show = [&](const char* series, const Eigen::VectorXd& x) {
      point("backward-error", series, condition, judge.backward_error(problem.b, x));
      point("forward-error", series, condition,
            double((x.cast<long double>() - exact).norm() / exact.norm()));
    };
    bench::Lapack lapack;
    lapack.load(problem.A, problem.b);
    lapack.dgels();
    show("dgels", lapack.solution());
    if (lapack.normal_equations(problem.A, problem.b)) show("normal equations", lapack.solution());
    using sketchls::Method;
    for (const Method method : {Method::direct, Method::gram, Method::sketch}) {
      const auto fit = sketchls::lstsq(problem.A, problem.b, {.method = method});
      if (fit.ok()) show(to_string(method).data(), fit.x);
    }
  }
}

}  // namespace

int main() {
  std::puts("plot,series,x,y");
  speed_against_columns();
  accuracy_against_condition();
}
