// Dense solves against release 0.2, which is built with the same flags. The two take turns.
#include <memory>
#include <optional>
#include <sketchls/solve/lstsq.hpp>
#include <string>

#include "support/dense_problems.hpp"
#include "support/notes.hpp"
#include "support/released.hpp"

namespace {

using bench::Kind;
using bench::Task;

// One problem is in memory at a time.
struct State {
  std::optional<bench::DenseProblem<double>> problem;
  std::string name;
  bench::RowMajor<double> by_rows;
  Eigen::MatrixXd X;
  sketchls::Summary summary;

  [[nodiscard]] bench::AnyOrder view(bool row_major) const {
    const auto [n, d] = std::pair(problem->A.rows(), problem->A.cols());
    if (row_major) return {by_rows.data(), n, d, {1, d}};
    return {problem->A.data(), n, d, {n, 1}};
  }
};

bench::Group group(State& s, const Task& task, bool row_major) {
  const auto released = [&s, task, row_major] {
    s.X = bench::released_lstsq(s.view(row_major), s.problem->B, task.epsilon);
  };
  const auto current = [&s, task, row_major] {
    const auto fit = sketchls::lstsq(s.view(row_major), s.problem->B, {.epsilon = task.epsilon});
    s.X = fit.x;
    s.summary = static_cast<const sketchls::Summary&>(fit);
  };
  const auto accuracy = [&s] { return s.problem->accuracy(s.X).note(); };
  const auto set_up = [&s, task] {
    const std::string name = Task{task.rows, task.cols, task.kind}.name();
    if (std::exchange(s.name, name) != name) s.by_rows = s.problem.emplace(task).A;
  };
  return {task.name() + (row_major ? ", by rows" : ""),
          {{"release 0.2", released, {}, accuracy},
           {"lstsq", current, {}, [&s, accuracy] { return accuracy() + bench::route(s.summary); }}},
          bench::Ratio::times_faster,
          set_up};
}

}  // namespace

int main(int argc, char** argv) {
  State state;
  bench::Suite suite;
  const auto add = [&](const Task& task) {
    for (const bool row_major : {false, true}) suite.add(group(state, task, row_major));
  };
  for (const bench::Shape& shape : bench::three_shapes()) {
    add({shape.rows, shape.cols});
    add({shape.rows, shape.cols, Kind::well, 1, 0.01});
    add({shape.rows, shape.cols, Kind::ill});
  }
  add({20'000, 200, Kind::ill});
  add({4000, 2000, Kind::ill});
  add({2000, 2000, Kind::ill});
  add({1000, 1000, Kind::deficient});
  return suite.run(argc, argv);
}
