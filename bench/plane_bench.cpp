// lstsq against the fastest LAPACK driver over the plane of n and d, from wide to tall. The ratios
// go to standard output as CSV for examples/plot.py, and the times to standard error.
// support/race_flags.hpp lists the arguments.
#include <cstdio>
#include <exception>
#include <vector>

#include "support/race.hpp"
#include "support/race_flags.hpp"

namespace {

using bench::Index;
using bench::Kind;

std::vector<bench::Task> plane() {
  constexpr Index sizes[] = {10,     30,     100,     300,     1000,     3000,
                             10'000, 30'000, 100'000, 300'000, 1'000'000};
  std::vector<bench::Task> tasks;
  for (const Kind kind : {Kind::well, Kind::ill, Kind::deficient}) {
    for (const Index n : sizes) {
      for (const Index d : sizes) {
        if (n * d >= 900'000 && n * d <= 10'000'000) tasks.push_back({n, d, kind});
      }
    }
  }
  return tasks;
}

void show(const bench::Timing& timing) {
  std::fprintf(stderr, "  %-16s %10.3f ms  %s\n", timing.name.c_str(), 1e3 * timing.seconds,
               timing.note().c_str());
}

}  // namespace

int main(int argc, char** argv) try {
  const bench::RaceFlags flags(argc, argv);
  std::fprintf(stderr, "%s\n", bench::processor().c_str());
  bench::Race race(
      flags.lapack ? bench::open_lapack_libraries(stderr) : std::vector<bench::LapackLibrary>(),
      bench::Race::Orders::column_major);
  bool all_ok = true;
  std::puts("plot,series,x,y,ratio");
  for (const bench::Task& whole : plane()) {
    if (!flags.selects(whole)) continue;
    const bench::Task task = whole.shrunk(flags.shrink, flags.shrink);
    const bench::Outcome outcome = race.run(task, bench::DenseProblem<double>(task));
    const bench::Timing& ours = outcome.ours.front();
    all_ok = all_ok && ours.ok;
    std::fprintf(stderr, "%s\n", task.name().c_str());
    show(ours);
    if (outcome.drivers.empty()) continue;
    show(outcome.drivers.front());
    // A wrong answer has the ratio 0.
    std::printf("plane,%s,%td,%td,%.3g\n", bench::name_of(task.kind).c_str(), task.cols, task.rows,
                ours.ok ? outcome.drivers.front().seconds / ours.seconds : 0);
    std::fflush(stdout);
  }
  return all_ok ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "plane_bench: %s\n", error.what());
  return 1;
}
