// lstsq on small problems against Eigen's complete orthogonal decomposition.
#include <Eigen/QR>
#include <memory>
#include <sketchls/solve/lstsq.hpp>
#include <string>

#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/notes.hpp"

namespace {

template <class MatA = Eigen::MatrixXd, class Rhs = Eigen::VectorXd>
bench::Group small_group(Eigen::Index n, Eigen::Index d, double condition) {
  struct State {
    MatA A;
    Rhs b;
    Eigen::Vector<double, MatA::ColsAtCompileTime> x;
    sketchls::Summary summary;
  };
  const bench::Problem problem = bench::make_problem(n, d, condition);
  const auto s = std::make_shared<State>(State{problem.A, problem.b, {}, {}});
  // Each timed run repeats the solve for some milliseconds.
  const Eigen::Index repeats = 20'000'000 / (n * d * (d + 20)) + 1;
  const auto eigen = [s, repeats] {
    for (Eigen::Index i = 0; i < repeats; ++i) {
      s->x = s->A.completeOrthogonalDecomposition().solve(s->b);
      benchmark::ClobberMemory();
    }
  };
  const auto ours = [s, repeats] {
    for (Eigen::Index i = 0; i < repeats; ++i) {
      const auto fit = sketchls::lstsq(s->A, s->b);
      s->x = fit.x;
      s->summary = static_cast<const sketchls::Summary&>(fit);
    }
  };
  const auto in_place = [s, repeats] {
    s->x.resize(s->A.cols());
    for (Eigen::Index i = 0; i < repeats; ++i) s->summary = sketchls::lstsq_into(s->A, s->b, s->x);
  };
  const auto accuracy = [s] { return bench::accuracy(Eigen::MatrixXd(s->A), s->b, s->x); };
  const auto note = [s, accuracy] { return accuracy() + bench::route(s->summary); };
  return {std::to_string(n) + "x" + std::to_string(d) +
              (MatA::SizeAtCompileTime > 0 ? " fixed" : "") +
              (condition > 1 ? " ill, " : " well, ") + std::to_string(repeats) + " solves",
          {{"Eigen", eigen, {}, accuracy},
           {"lstsq", ours, {}, note},
           {"lstsq_into", in_place, {}, note}},
          bench::Ratio::times_as_long};
}

}  // namespace

int main(int argc, char** argv) {
  bench::Suite suite;
  for (const double condition : {1.0, 1e10}) {
    suite.add(
        small_group<Eigen::Matrix<double, 12, 3>, Eigen::Vector<double, 12>>(12, 3, condition));
    for (const auto& [n, d] : {std::pair{100, 5}, {300, 10}, {100, 50}, {1000, 20}, {2000, 50}}) {
      suite.add(small_group(n, d, condition));
    }
  }
  return suite.run(argc, argv);
}
