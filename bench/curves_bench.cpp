// The points of the plots of accuracy in docs/performance.md, as CSV for examples/plot.py.
#include <cstdio>
#include <sketchls/solve/lstsq.hpp>

#include "support/lapack.hpp"
#include "support/least_squares.hpp"

namespace {

void point(const char* plot, const char* series, double x, double y) {
  std::printf("%s,%s,%g,%g\n", plot, series, x, y);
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
  accuracy_against_condition();
}
