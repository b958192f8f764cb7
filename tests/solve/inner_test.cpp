// The planner, the stopping rules and the iteration, each by itself.
#include <Eigen/Cholesky>
#include <cmath>
#include <optional>

#include "solve/posed.hpp"

namespace inner_test {
using namespace sketchls;
using namespace sketchls::detail;
using support::Column;
using support::conditioned;
using support::Dense;
using support::normal;
using support::Posed;
using support::relative_error;

constexpr double u = support::unit<double>;

/// Singular values that fall evenly to 1/κ, in directions that mix all the columns.
Dense<double> graded(Index n, Index d, double condition) {
  return normal(n, d, 1) * conditioned(d + 1, d, condition, 0, 2).A.topRows(d);
}

TEST_CASE("the planner takes Gram where it will work, and does not try it where it will not") {
  const Dense<double> b = normal(20000, 1, 3);
  CHECK(Posed{normal(20000, 40, 1), b}.first().method == Method::gram);
  CHECK(Posed{graded(20000, 40, 1e10), b}.first().method != Method::gram);
  // Too near square for a sample of all its columns.
  CHECK(Posed{normal(400, 200, 1), b.topRows(400)}.first().method == Method::gram);
  CHECK(Posed{graded(400, 200, 1e10), b.topRows(400)}.first().method == Method::direct);
  // With few columns and wide vectors, QR costs no more than confirming a dependence would.
  Dense<double> deficient = normal(20000, 200, 1);
  deficient.col(7) = deficient.col(2) + deficient.col(30);
  CHECK(Posed{deficient, b}.first().method == Method::gram);
}

TEST_CASE("the planner keeps to a forced route, to max_memory and to an exact factor") {
  const Dense<double> A = graded(20000, 40, 1e10);
  const Dense<double> b = normal(20000, 1, 3);
  for (const Method method : {Method::direct, Method::gram, Method::sketch}) {
    CHECK(Posed{A, b, {.method = method}}.first().method == method);
  }
  constexpr std::uint64_t bytes = 200'000;
  const Route small_sketch = Posed{A, b, {.method = Method::sketch, .max_memory = bytes}}.first();
  CHECK(small_sketch.sketch_rows * 41 * sizeof(double) <= bytes / 2);
  CHECK(Posed{A, b}.first(true).method == Method::direct);
}

TEST_CASE("every chain of failed routes ends, and the automatic one ends with QR") {
  for (const Method method : support::every_method) {
    const Posed posed{normal(20000, 40, 1), normal(20000, 1, 3), {.method = method}};
    RoutePlanner<double> planner(posed.problem, 1, false);
    Route last = planner.first();
    int count = 0;
    while (const std::optional<Route> next = planner.after(last, Status::stalled)) {
      last = *next;
      REQUIRE(++count < 8);
    }
    CHECK(last.method == (method == Method::automatic ? Method::direct : method));
  }
}

TEST_CASE("the bound on the residual is the one that Pythagoras gives") {
  // min² = 5² − 1.5²/0.25 = 4².
  CHECK(excess_bound(5, 1.5, 0.25) == Catch::Approx(0.25));
  CHECK(excess_bound(5, 0, 0.25) == 0);
  CHECK(excess_bound(5, 2.5, 0.25) == Summary::unknown);
}

/// What the rule for tall problems says of x, and the backward error that it estimates.
RhsState judged(const Posed& posed, DenseFactorization<double> M, const Dense<double>& x) {
  M.contraction.reset();
  TallIterate<double> iterate(posed.problem, M.factor.norms, x);
  TallRule<double> rule(iterate, M, Start::householder_qr);
  const Dense<double> gradient = iterate.measure();
  const auto [step, norms] = M.solve(gradient);
  RhsState state = iterate.states[0];
  state.z_norm = norms[0];
  state.reason = rule.check(state, {0, x.data(), gradient.data(), step.data()});
  return state;
}

TEST_CASE("the stopping rule accepts QR's x, and measures the backward error of another") {
  const auto [A, b] = conditioned(500, 8, 1e6, 1, 1);
  const Posed posed{A, b};
  const DenseFactorization<double> M = factorize(posed.problem, {});
  CHECK(judged(posed, M, M.factor.solution()).reason == StopReason::backward_stable);
  for (const double size : {1e-3, 1e-7}) {
    const Column<double> x = M.factor.solution() + size * normal(8, 1, 5);
    const RhsState state = judged(posed, M, x);
    CHECK(state.reason == StopReason::none);
    // The judge does not scale the columns, whose norms lie within a factor of four.
    const double ratio = state.backward_error / support::Judge<double>(A).backward_error(b, x);
    CHECK((ratio > 0.25 && ratio < 8));
  }
}

TEST_CASE("the stopping rule refuses an x that is right only within a wrong subspace") {
  const Posed posed{normal(500, 4, 1), normal(500, 1, 2)};
  // The factor of a matrix whose last column is a copy of the first.
  Dense<double> other = posed.A;
  other.col(3) = other.col(0);
  const Posed wrong{other, posed.B};
  const DenseFactorization<double> M = factorize(wrong.problem, {});
  REQUIRE(M.factor.rank() == 3);
  const Dense<double> Q = M.factor.space.expand(Dense<double>::Identity(3, 3));
  const Dense<double> AQ = posed.A * Q;
  const Column<double> x = Q * (AQ.transpose() * AQ).llt().solve(AQ.transpose() * posed.B);
  const RhsState state = judged(posed, M, x);
  CHECK(state.backward_error < 8 * u);
  CHECK(state.reason == StopReason::none);
}

/// M = I.
struct Identity final : Preconditioner<double> {
  [[nodiscard]] Preconditioned<double> solve(const Dense<double>& G) const override {
    return {G, G.colwise().norm().transpose()};
  }
  [[nodiscard]] Preconditioning kind() const override { return Preconditioning::user; }
};

/// Stops at a given size of the gradient.
struct SmallGradient final : StoppingRule<double> {
  static constexpr double goal = 1e-12;
  StopReason check(RhsState& state, const Measurement<double>&) override {
    return state.z_norm <= goal ? StopReason::backward_stable : StopReason::none;
  }
  [[nodiscard]] bool wants_plain_step() const override { return false; }
  bool ends_correction(RhsState& state, const RhsState&, const CgStep<double>&) override {
    return state.z_norm <= goal / 4;
  }
};

TEST_CASE("the iteration works with any preconditioner and stopping rule") {
  const auto [A, b] = conditioned(200, 6, 10, 1, 1);
  const Posed posed{A, b};
  TallIterate<double> iterate(posed.problem, Column<double>::Ones(6), Dense<double>::Zero(6, 1));
  SmallGradient rule;
  REQUIRE(refine(iterate, Identity(), rule) == Status::success);
  CHECK(relative_error(iterate.X, support::Judge<double>(A).solution(b)) < 1e-10);
  // Six steps in exact arithmetic, a few more for rounding, and two fresh residuals.
  CHECK(posed.monitor.iterations() <= 12);
}

}  // namespace inner_test
