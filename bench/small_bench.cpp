// lstsq on small problems against Eigen's complete orthogonal decomposition.
#include <Eigen/QR>
#include <memory>
#include <sketchls/solve/lstsq.hpp>
#include <string>

#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/notes.hpp"

namespace {

bench::Group small_group(Eigen::Index n, Eigen::Index d, double condition) {
  struct State : bench::Problem {
    sketchls::Solution<Eigen::VectorXd> fit;
  };
  const auto s = std::make_shared<State>(State{bench::make_problem(n, d, condition), {}});
  // Each timed run repeats the solve for some milliseconds.
  const Eigen::Index repeats = 20'000'000 / (n * d * (d + 20)) + 1;
  const auto eigen = [s, repeats] {
    for (Eigen::Index i = 0; i < repeats; ++i) {
      s->fit.x = s->A.completeOrthogonalDecomposition().solve(s->b);
    }
  };
  const auto ours = [s, repeats] {
    for (Eigen::Index i = 0; i < repeats; ++i) s->fit = sketchls::lstsq(s->A, s->b);
  };
  const auto accuracy = [s] { return bench::accuracy(s->A, s->b, s->fit.x); };
  return {std::to_string(n) + "x" + std::to_string(d) + (condition > 1 ? " ill, " : " well, ") +
              std::to_string(repeats) + " solves",
          {{"Eigen", eigen, {}, accuracy},
           {"lstsq", ours, {}, [s, accuracy] { return accuracy() + bench::route(s->fit); }}},
          bench::Ratio::times_as_long};
}

}  // namespace

int main(int argc, char** argv) {
  bench::Suite suite;
  for (const double condition : {1.0, 1e10}) {
    for (const auto& [n, d] : {std::pair{100, 5}, {300, 10}, {100, 50}, {1000, 20}, {2000, 50}}) {
      suite.add(small_group(n, d, condition));
    }
  }
  return suite.run(argc, argv);
}
