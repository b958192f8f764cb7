// The parts of the stopping rule for an iteration with no dense factor, each by itself.
#include <cmath>

#include "solve/posed.hpp"

namespace residual_rule_test {
using namespace sketchls;
using namespace sketchls::detail;
using support::Column;
using support::conditioned;
using support::Dense;
using support::normal;
using support::Posed;

constexpr double u = support::unit<double>;

/// Whether x passes at a fresh residual, and the backward error that is recorded.
std::pair<bool, double> judged(const Posed& posed, const Dense<double>& x) {
  const Columns<double> columns = measure_columns(posed.problem);
  TallIterate<double> iterate(posed.problem, ridged_norms(columns.norms, posed.options.ridge), x);
  const Dense<double> gradient = iterate.measure();
  BackwardErrorTest<double> test(columns, posed.options.ridge, nullptr);
  RhsState& state = iterate.states[0];
  const bool passes = test.passes(state, {0, x.data(), gradient.data(), nullptr},
                                  test.gradient_norm(gradient.data()), {});
  return {passes, state.backward_error};
}

TEST_CASE("the backward-error test passes the solution, and bounds the error of another x") {
  Dense<double> A = normal(400, 9, 1);
  A.colwise().normalize();
  const Column<double> b = normal(400, 1, 2);
  const support::Judge<double> judge(A);
  const Column<double> x = judge.solution(b).cast<double>();
  CHECK(judged({A, b}, x).first);
  for (const double size : {1e-4, 1e-12}) {
    const Column<double> wrong = x + size * normal(9, 1, 3);
    const auto [passes, error] = judged({A, b}, wrong);
    CHECK(!passes);
    // The judge's estimate is within √2 of the least error, which Stewart's bound nears here.
    const double ratio = error / judge.backward_error(b, wrong);
    CHECK((ratio > 0.7 && ratio < 2));
  }
}

TEST_CASE("the ridge term does not excuse a gradient") {
  // One equation in two unknowns. The residual is 10⁻³ of the ridge term, and only the residual
  // brings rounding errors to the gradient.
  const Posed posed{Dense<double>::Ones(1, 2), Dense<double>::Ones(1, 1) * 2, {.ridge = 1e-6}};
  const Column<double> x = Column<double>::Constant(2, 2 / (2 + 1e-6));
  const Columns<double> columns = measure_columns(posed.problem);
  TallIterate<double> iterate(posed.problem, ridged_norms(columns.norms, 1e-6), x);
  (void)iterate.measure();
  const RhsState& state = iterate.states[0];
  const double target = BackwardErrorTest<double>(columns, 1e-6, nullptr).target(state, state);
  CHECK(target == Catch::Approx(2 * u * std::sqrt(state.residual_square)));
}

TEST_CASE("the rank probe dies out unless there is a null vector that is not known") {
  const auto dies_out = [](const Dense<double>& A, const SparseVectors<double>& known) {
    const Posed posed{A, Dense<double>::Zero(A.rows(), 1)};
    Columns<double> columns = measure_columns(posed.problem);
    confirm_null_vectors(posed.problem, known, columns);
    TallIterate<double> iterate(posed.problem, columns.norms, Dense<double>(A.cols(), 1));
    RankProbe<double>::start(iterate);
    stay_in_row_space(iterate, columns.null_space);
    RankProbe<double> rank_probe(iterate, columns, ProbeDepth::full);
    ResidualRule<double> rule(iterate, columns, &rank_probe);
    REQUIRE(refine(iterate, Diagonal<double>(columns.inverse_norms), rule) == Status::success);
    return rank_probe.has_died_out();
  };
  Dense<double> A = conditioned(100, 8, 30, 0, 1).A;
  const SparseVectors<double> difference{{0, 2}, {2, 5}, {1, -1}};
  CHECK(dies_out(A, {}));
  A.col(5) = A.col(2);
  CHECK(!dies_out(A, {}));
  CHECK(dies_out(A, difference));
  // A proposal that A refutes is not taken.
  A.col(5) = 2 * A.col(2);
  CHECK(!dies_out(A, difference));
}

TEST_CASE("the rate estimate follows the latter half of a run, and ignores its rises") {
  RateEstimate rate;
  rate.restart(1);
  for (int step = 1; step <= 10; ++step) rate.add(step == 3 ? 50 : std::pow(0.1, step));
  CHECK(rate.steps_to(1e-16) == Catch::Approx(6));
  for (int step = 1; step <= 10; ++step) rate.add(1e-10 * std::pow(0.5, step));
  CHECK(rate.steps_to(rate.least() / 1024) == Catch::Approx(10));
  for (int step = 1; step <= 20; ++step) rate.add(1);
  CHECK(rate.steps_to(1e-16) == unlimited);
}

TEST_CASE("an iteration over its step budget gives way, and says how many steps it needs") {
  const auto [A, b] = conditioned(400, 60, 300, 1, 1);
  const auto run = [&, &matrix = A, &rhs = b](double budget) {
    const Posed posed{matrix, rhs, {.max_iterations = 5000}};
    const Columns<double> columns = measure_columns(posed.problem);
    TallIterate<double> iterate(posed.problem, columns.norms, Dense<double>::Zero(60, 1));
    ResidualRule<double> rule(iterate, columns);
    rule.set_step_budget({budget});
    const Status status = refine(iterate, Diagonal<double>(columns.inverse_norms), rule);
    CHECK((status == Status::stalled) == (rule.steps_needed().value_or(0) > budget));
    return std::pair(status, posed.monitor.iterations());
  };
  CHECK(run(unlimited).first == Status::success);
  CHECK(run(20) == std::pair(Status::stalled, steps_to_judge_the_diagonal + 1));
}

TEST_CASE("a rise of the gradient ends a run only near the rounding floor") {
  using Floor = RoundingFloor<double>;
  constexpr double target = 1e-16;
  CHECK(!Floor::is_near(1e-8, target, 0));
  CHECK(Floor::is_near(1e-8, target, 1e-7));
  CHECK(Floor::is_near(1e-13, target, 0));
  Floor floor;
  CHECK(!floor.has_turned_back(1e-6, 1e-8, target, false));
  CHECK(!floor.has_turned_back(2e-15, 1e-15, target, true));
  CHECK(floor.has_turned_back(1e-14, 1e-15, target, true));
  // Now that the floor is known, a slight rise is enough.
  CHECK(floor.has_turned_back(2e-15, 1e-15, target, true));
  CHECK(!floor.has_turned_back(2e-8, 1e-8, target, false));
}

}  // namespace residual_rule_test
