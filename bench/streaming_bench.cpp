// StreamingLeastSquares against LAPACK's dgels with all the rows in memory, and how its time and
// memory grow with the rows.
#include <Eigen/Core>
#include <algorithm>
#include <memory>
#include <random>
#include <sketchls/stream/streaming_least_squares.hpp>
#include <string>

#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/lapack.hpp"
#include "support/notes.hpp"

namespace streaming_bench {

using Eigen::Index;
using Stream = sketchls::StreamingLeastSquares<double>;
using Fit = sketchls::Solution<Eigen::MatrixXd>;

constexpr Index n = 500'000;
constexpr Index d = 200;
constexpr Index usual_height = 10'000;

struct Input {
  bench::Problem problem;
  bench::RowMajor<double> by_rows;
  bench::Lapack lapack;

  void make() {
    if (problem.A.size() > 0) return;
    problem = bench::make_problem(n, d);
    by_rows = problem.A;
  }
};

/// The whole life of a stream that sees A `repeats` times.
template <class MatA>
Fit streamed(const MatA& A, const Eigen::VectorXd& b, double epsilon, Index height,
             int repeats = 1) {
  Stream stream(d, 1, {.epsilon = epsilon});
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (Index row = 0; row < n; row += height) {
      const Index count = std::min(height, n - row);
      stream.add_rows(A.middleRows(row, count), b.segment(row, count));
    }
  }
  return stream.solve();
}

std::string name_of(double epsilon) {
  return epsilon == 0 ? "exact" : bench::text("epsilon %g", epsilon);
}

template <class MatA>
bench::Case speed_case(const Input& input, const MatA& A, double epsilon, Index height) {
  const auto fit = std::make_shared<Fit>();
  return {.name = name_of(epsilon) + (MatA::IsRowMajor ? ", row-major" : "") + ", blocks of " +
                  std::to_string(height),
          .run = [=, &input, &A] { *fit = streamed(A, input.problem.b, epsilon, height); },
          .note =
              [=, &input] {
                return bench::accuracy(input.problem.A, input.problem.b, fit->x) +
                       bench::route(*fit);
              }};
}

bench::Group speed(Input& input) {
  const bench::Problem& problem = input.problem;
  bench::Group group{
      .name = "d200",
      .cases = {{.name = "dgels",
                 .run = [&] { input.lapack.dgels(); },
                 .prepare = [&] { input.lapack.load(problem.A, problem.b); },
                 .note =
                     [&] { return bench::accuracy(problem.A, problem.b, input.lapack.solution()); },
                 .most_rounds = 2}},
      .set_up = [&] { input.make(); },
      .rounds = 3};
  for (const double epsilon : {0.0, 0.01}) {
    group.cases.push_back(speed_case(input, problem.A, epsilon, n));
    group.cases.push_back(speed_case(input, problem.A, epsilon, usual_height));
    group.cases.push_back(speed_case(input, input.by_rows, epsilon, usual_height));
    group.cases.push_back(speed_case(input, input.by_rows, epsilon, 1));
  }
  return group;
}

bench::Group growth(Input& input, double epsilon) {
  bench::Group group{.name = "growth, " + name_of(epsilon),
                     .cases = {},
                     .ratio = bench::Ratio::times_as_long,
                     .set_up = [&] { input.make(); },
                     .rounds = 2};
  for (const int repeats : {1, 10}) {
    const auto bytes = std::make_shared<double>();
    const auto run = [=, &input] {
      *bytes = bench::peak_memory(
          [&] { streamed(input.problem.A, input.problem.b, epsilon, usual_height, repeats); });
    };
    group.cases.push_back({.name = std::to_string(repeats * n) + " rows", .run = run, .note = [=] {
                             return bench::text("peak %.1f MB", *bytes / 1e6);
                           }});
  }
  return group;
}

bench::Group updates() {
  const auto stream = std::make_shared<Stream>(d, 1, sketchls::Options{.epsilon = 0.01});
  const auto run = [stream] {
    std::mt19937_64 engine(stream->rows());
    for (int i = 0; i < 1000; ++i) {
      stream->update_matrix(static_cast<Index>(engine() % n), static_cast<Index>(engine() % d), 1);
    }
  };
  return {.name = "updates",
          .cases = {{.name = "1000 scattered entries, epsilon 0.01", .run = run}}};
}

}  // namespace streaming_bench

int main(int argc, char** argv) {
  using namespace streaming_bench;
  bench::print_blas();
  Input input;
  bench::Suite suite;
  suite.add(speed(input));
  suite.add(growth(input, 0));
  suite.add(growth(input, 0.01));
  suite.add(updates());
  return suite.run(argc, argv);
}
