// lstsq on its default threads against one thread, while another process keeps each core busy.
// With --low-priority as the first argument, the other processes also have the higher priority.
#include <unistd.h>

#include <memory>
#include <optional>
#include <sketchls/solve/lstsq.hpp>
#include <stdexcept>
#include <string_view>
#include <thread>

#include "support/dense_problems.hpp"
#include "support/harness.hpp"
#include "support/notes.hpp"

namespace {

using bench::Kind;

/// Starts a process for each core, which spins until this one has ended.
void occupy_cores() {
  const pid_t parent = getpid();
  for (unsigned core = 0; core < std::thread::hardware_concurrency(); ++core) {
    const pid_t child = fork();
    if (child < 0) throw std::runtime_error("cannot start a process");
    if (child > 0) continue;
    while (getppid() == parent) {
    }
    _exit(0);
  }
}

/// A turn repeats the solve until it spans many time slices, or the best turn would be the one
/// that the scheduler left alone.
bench::Group busy_group(const bench::Task& task, int repeats) {
  struct State {
    std::optional<bench::DenseProblem<double>> problem;
    sketchls::Solution<Eigen::MatrixXd> fit;
  };
  const auto s = std::make_shared<State>();
  const auto on_threads = [s, repeats](const char* name, int threads) {
    const auto run = [s, repeats, threads] {
      for (int i = 0; i < repeats; ++i) {
        s->fit = sketchls::lstsq(s->problem->A, s->problem->B, {.threads = threads});
      }
    };
    const auto note = [s] { return s->problem->accuracy(s->fit.x).note() + bench::route(s->fit); };
    return bench::Case{name, run, {}, note};
  };
  return {task.name() + ", " + std::to_string(repeats) + " solves",
          {on_threads("one thread", 1), on_threads("default threads", 0)},
          bench::Ratio::times_as_long,
          [s, task] { s->problem.emplace(task); },
          3};
}

}  // namespace

int main(int argc, char** argv) {
  occupy_cores();  // before any thread starts
  if (argc > 1 && std::string_view(argv[1]) == "--low-priority") {
    if (nice(10) < 0) throw std::runtime_error("cannot lower the priority");
    argv[1] = argv[0];
    ++argv;
    --argc;
  }
  bench::Suite suite;
  suite.add(busy_group({5000, 50}, 200));
  suite.add(busy_group({20'000, 200}, 20));
  suite.add(busy_group({20'000, 200, Kind::ill}, 8));
  suite.add(busy_group({20'000, 200, Kind::deficient}, 8));
  suite.add(busy_group({200, 20'000}, 8));
  suite.add(busy_group({2000, 1000, Kind::ill}, 2));
  suite.add(busy_group({500'000, 100}, 2));
  return suite.run(argc, argv);
}
