// Regressions with extreme weights, and ridges on collinear or wide predictors.
#include <cmath>
#include <complex>
#include <cstdint>
#include <utility>

#include "solve/routes.hpp"
#include "support/entry_points.hpp"
#include "support/hard_problems.hpp"

namespace model_hard_cases_test {
using namespace sketchls;
using namespace support;

/// Calls check(method, model) for every method and for a stream, while the layouts take turns. The
/// rows' scales become weights.
template <class T, class Check>
void fit_by_every_method(const HardProblem<T>& problem, ModelOptions options, std::uint64_t& turn,
                         const Check& check) {
  Column<Real<T>> scales = Column<Real<T>>::Ones(problem.A.rows());
  if (problem.row_scales.size() > 0) scales = problem.row_scales.template cast<Real<T>>();
  const Dense<T> X = scales.cwiseInverse().asDiagonal() * problem.A;
  const Column<T> y = scales.cwiseInverse().asDiagonal() * problem.b;
  const Column<Real<T>> weights = scales.cwiseAbs2();
  options.solver = problem.options;
  for (const Method method : every_method) {
    const Layout layout = every_layout[++turn % 5];
    INFO(problem.name << ", " << layout << ", " << method);
    options.solver.method = method;
    check(method, with_layout(layout, X, [&](const auto& M) {
            return fit_linear_model(M, y, weights, options);
          }));
  }
  for (const Index height : {Index{2}, X.rows()}) {
    INFO(problem.name << ", streamed " << height << " rows at a time");
    StreamingLinearModel<T> stream(X.cols(), options);
    for (Index row = 0; row < X.rows(); row += height) {
      const Index count = std::min(height, X.rows() - row);
      stream.add_rows(X.middleRows(row, count), y.segment(row, count), weights.segment(row, count));
    }
    check(Method::direct, stream.fit());
  }
}

TEMPLATE_TEST_CASE("a regression with no intercept solves the hard problems", "[hard]", float,
                   double, std::complex<double>) {
  std::uint64_t turn = 0;
  for (const auto& problem : every_hard_problem<TestType>()) {
    fit_by_every_method(problem, {.intercept = false}, turn,
                        [&](Method method, const LinearModel<TestType>& model) {
                          expect_solution<TestType>(problem, method, model, model.coefficients);
                        });
  }
}

TEMPLATE_TEST_CASE("weights up to 1e24 act as constraints beside an intercept", "[hard]", float,
                   double, std::complex<double>) {
  using T = TestType;
  using L = Long<T>;
  std::uint64_t turn = 0;
  for (HardProblem<T> problem : heavy_rows<T>()) {
    if (problem.options.ridge > 0 || problem.rank < problem.A.cols()) continue;
    const Index d = problem.A.cols();
    Dense<L> design(problem.A.rows(), d + 1);
    design << problem.A.template cast<L>(), problem.row_scales.template cast<L>();
    problem.x = LongSvd<L>({design, {}}, 0).solve(problem.b.template cast<L>());
    problem.rank = d + 1;
    for (const bool standard_errors : {false, true}) {
      CAPTURE(standard_errors);
      fit_by_every_method(problem, {.standard_errors = standard_errors}, turn,
                          [&](Method method, const LinearModel<T>& model) {
                            Dense<T> estimates(model.coefficients.size() + 1, 1);
                            estimates << model.coefficients, model.intercept;
                            expect_solution(problem, method, model, estimates);
                            CHECK(model.collinear.empty());
                          });
    }
  }
}

TEMPLATE_TEST_CASE("a ridge of any size on collinear or wide predictors spares the intercept",
                   "[hard]", float, double, std::complex<double>) {
  using T = TestType;
  using L = Long<T>;
  std::uint64_t turn = 0;
  for (const auto& [n, rank] : {std::pair<Index, Index>{600, 6}, {7, 6}}) {
    const Dense<L> F =
        (coarse_normal<L>(n, rank, 1) + 6.0L * Dense<L>::Identity(n, rank)).array() + L(1);
    const Column<L> y = F.rowwise().sum() + coarse_normal<L>(n, 1, 2);
    const Column<L> means = F.colwise().mean();
    const auto centred = with_dependent_columns<L>(F.rowwise() - means.transpose());
    for (const double ratio : {1e-30, 1e-15, 1e-7, 1e-2, 1e12, 1e26}) {
      const auto ridge = static_cast<double>(ratio * centred.F.squaredNorm());
      const Column<L> slopes = LongSvd<L>(centred, ridge).solve(y.array() - y.mean());
      const L intercept = y.mean() - means.cwiseProduct(centred.G.lazyProduct(slopes)).sum();
      const HardProblem<T> problem{joined(n, " rows, ridge ", ratio, "·‖X‖²"),
                                   with_dependent_columns(F).product().template cast<T>(),
                                   y.template cast<T>(),
                                   slopes,
                                   {.ridge = ridge},
                                   std::min(n, rank + 3)};
      fit_by_every_method(problem, {}, turn, [&](Method method, const LinearModel<T>& model) {
        expect_solution<T>(problem, method, model, model.coefficients);
        if (!model.ok()) return;
        CHECK(std::abs(L(model.intercept) - intercept) < problem.tolerance * std::abs(y.mean()));
      });
    }
  }
}

TEMPLATE_TEST_CASE("observations at the mean do not hide collinear predictors", "[hard]", float,
                   double) {
  using T = TestType;
  // The second predictor is three times the first. Centring leaves only rounding errors in all the
  // rows but `varied`, whose deviations cancel in pairs.
  std::uint64_t turn = 0;
  for (const Index varied : {800, 200}) {
    constexpr Index n = 1000;
    Column<T> t = Column<T>::Constant(n, T(0.1));
    const Column<T> deviations = normal<T>(varied / 2, 1, 1);
    t.head(varied / 2) += deviations;
    t.tail(varied / 2) -= deviations;
    Dense<T> X(n, 2);
    X << t, 3 * t;
    const HardProblem<T> problem{joined(varied, " rows vary"), X,  10 * t.array() + 1,
                                 Column<long double>{{1, 3}},  {}, 2};
    fit_by_every_method(problem, {}, turn, [&](Method method, const LinearModel<T>& model) {
      expect_solution<T>(problem, method, model, model.coefficients);
      if (model.ok()) CHECK(model.collinear.size() == 2);
    });
  }
}

}  // namespace model_hard_cases_test
