// The order and grouping in which rows arrive must not change what a stream can solve.
#include <algorithm>
#include <complex>

#include "support/entry_points.hpp"
#include "support/hard_problems.hpp"

namespace stream_hard_cases_test {
using namespace sketchls;
using namespace support;

template <class T>
StreamingLeastSquares<T> stream_of(const HardProblem<T>& problem, Index first, Index last,
                                   Index height) {
  StreamingLeastSquares<T> stream(problem.A.cols(), 1, problem.options);
  for (Index row = first; row < last; row += height) {
    const Index count = std::min(height, last - row);
    stream.add_rows(Dense<T>(problem.A.middleRows(row, count)),
                    Dense<T>(problem.b.middleRows(row, count)));
  }
  return stream;
}

TEMPLATE_TEST_CASE("a stream solves the hard problems however their rows arrive", "[hard]", float,
                   double, std::complex<float>, std::complex<double>) {
  for (const auto& problem : every_hard_problem<TestType>()) {
    const auto expect = [&](const char* how, const StreamingLeastSquares<TestType>& stream) {
      INFO(problem.name << ", " << how);
      const auto fit = stream.solve();
      expect_solution(problem, Method::direct, fit, fit.x);
    };
    const Index n = problem.A.rows();
    expect("in one block", stream_of(problem, 0, n, n));
    expect("one row at a time", stream_of(problem, 0, n, 1));
    for (const Index cut : {Index{1}, n / 2, n - 1}) {
      CAPTURE(cut);
      auto head = stream_of(problem, 0, cut, n);
      auto tail = stream_of(problem, cut, n, n);
      auto resumed = saved_and_loaded(head);
      resumed.add_rows(Dense<TestType>(problem.A.bottomRows(n - cut)),
                       Dense<TestType>(problem.b.bottomRows(n - cut)));
      expect("saved and resumed", resumed);
      auto reversed = tail;
      reversed.merge(head);
      expect("the head merged into the tail", reversed);
      head.merge(saved_and_loaded(tail));
      expect("a saved tail merged into the head", head);
    }
  }
}

TEST_CASE("a heavy row that fixes one unknown costs the others no digits", "[stream]") {
  const Eigen::MatrixXd A = support::normal(500, 3, 1);
  const Eigen::VectorXd x = support::normal(3, 1, 2);
  for (const double weight : {1.1e6, 1.1e12, 1.1e20}) {
    sketchls::StreamingLeastSquares<double> stream(3);
    stream.add_rows(A, (A * x).eval());
    stream.add_rows(Eigen::MatrixXd{{weight, 0, 0}},
                    Eigen::VectorXd::Constant(1, weight * x[0]).eval());
    CAPTURE(weight);
    CHECK(support::relative_error(stream.solve().x, x) < 16 * support::unit<double>);
  }
}

}  // namespace stream_hard_cases_test
