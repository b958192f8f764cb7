// lstsq against the fastest LAPACK driver of MKL and OpenBLAS, and against Eigen's QR, on dense
// problems of every kind. support/race_flags.hpp lists the arguments.
#include <Eigen/QR>
#include <complex>
#include <cstdio>
#include <exception>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "support/race.hpp"
#include "support/race_flags.hpp"

namespace {

using bench::Kind;
using bench::Task;
using bench::Timing;

struct Row {
  Task task;
  /// How many times faster than the fastest driver lstsq is meant to be.
  double target;
};

const Row rows[] = {
    {{400, 100'000}, 5},
    {{2000, 20'000}, 3},
    {{200'000, 400, Kind::deficient}, 4.5},
    {{20'000, 2000, Kind::deficient}, 2},
    {{20'000, 2000}, 3},
    {{20'000, 2000, Kind::ill}, 1.3},
    {{4000, 2000, Kind::ill}, 0.9},
    {{200'000, 200, Kind::well, 100}, 2},
    {{200'000, 200, Kind::complex}, 5},
    {{20'000, 200}, 4},
    {{20'000, 200, Kind::ill}, 1.7},
    {{10'000'000, 6}, 4.5},
    {{300'000, 120}, 6},
    {{2'000'000, 50}, 6},
    {{500'000, 200}, 7},
    {{100'000, 1000}, 6},
    {{2'000'000, 50, Kind::ill}, 2.8},
    {{500'000, 200, Kind::ill}, 3.5},
    {{100'000, 1000, Kind::ill}, 3.5},
    {{500'000, 200, Kind::well, 1, 0.01}, 20},
    {{100'000, 1000, Kind::well, 1, 0.01}, 15},
};

/// One turn of Eigen's fastest way to the same answer. At deficient rank that is not blocked, so it
/// is left out where it would take minutes.
template <class T>
std::optional<Timing> time_eigen(const Task& task, const bench::DenseProblem<T>& problem) {
  using Matrix = typename bench::DenseProblem<T>::Matrix;
  constexpr double most_unblocked_work = 4e10;
  const bool wide = task.rows < task.cols;
  Matrix copy = wide ? Matrix(problem.A.adjoint()) : problem.A;
  Matrix X;
  Timing timing{"Eigen householderQr"};
  if (task.kind != Kind::deficient) {
    timing.add_turn(bench::seconds_of([&] {
      const Eigen::HouseholderQR<Eigen::Ref<Matrix>> qr(copy);
      X = wide ? Matrix(qr.adjoint().solve(problem.B)) : Matrix(qr.solve(problem.B));
    }));
  } else if constexpr (!Eigen::NumTraits<T>::IsComplex) {
    if (double(copy.size()) * double(copy.cols()) > most_unblocked_work) return std::nullopt;
    timing.name = "Eigen orthogonal decomp.";
    Eigen::CompleteOrthogonalDecomposition<Matrix> decomposition(task.rows, task.cols);
    decomposition.setThreshold(bench::rank_tolerance);
    timing.add_turn(
        bench::seconds_of([&] { X = decomposition.compute(problem.A).solve(problem.B); }));
  }
  timing.judge(problem.accuracy(X));
  return timing;
}

class Table {
 public:
  explicit Table(const bench::RaceFlags& flags)
      : flags_(flags),
        race_(flags.lapack ? bench::open_lapack_libraries(stdout)
                           : std::vector<bench::LapackLibrary>(),
              bench::Race::Orders::both) {}

  template <class T>
  void add(const Row& row) {
    const Task task = row.task.shrunk(flags_.shrink, flags_.shrink);
    const bench::DenseProblem<T> problem(task);
    const bench::Outcome outcome = race_.run(task, problem);
    std::printf("\n%-32s %10s %6s\n", task.name().c_str(), "ms", "turns");
    for (const Timing& timing : outcome.ours) print(timing);
    for (const Timing& timing : outcome.drivers) print(timing);

    // The time of QR depends neither on the conditioning nor on ε, so it is taken once for a shape.
    const Kind kind = task.kind == Kind::ill ? Kind::well : task.kind;
    const auto [eigen, is_new] =
        eigen_.try_emplace(Task{task.rows, task.cols, kind, task.sides}.name());
    if (is_new && flags_.eigen) eigen->second = time_eigen(task, problem);
    if (is_new && eigen->second) print(*eigen->second);
    std::fflush(stdout);
    if (flags_.lapack) summarise(task, row.target, outcome, eigen->second);
    for (const Timing& timing : outcome.ours) all_ok_ = all_ok_ && timing.ok;
  }

  /// Prints the ratios, and returns whether all of lstsq's answers were good.
  [[nodiscard]] bool finish() const {
    if (!summary_.empty()) {
      std::printf("\nTimes faster than the fastest driver\n%-32s %-16s %8s %8s %8s %7s %9s\n%s", "",
                  "driver", "its ms", "by cols", "by rows", "target", "vs Eigen", summary_.c_str());
    }
    return all_ok_;
  }

 private:
  static void print(const Timing& timing) {
    std::printf("  %-30s %10.3f %6d  %s\n", timing.name.c_str(), 1e3 * timing.seconds, timing.turns,
                timing.note().c_str());
  }

  void summarise(const Task& task, double target, const bench::Outcome& outcome,
                 const std::optional<Timing>& eigen) {
    const Timing& best = outcome.drivers.front();
    const double by_cols = best.seconds / outcome.ours[0].seconds;
    const double by_rows = best.seconds / outcome.ours[1].seconds;
    const char* verdict = std::min(by_cols, by_rows) < target ? "  missed" : "";
    if (!outcome.ours[0].ok || !outcome.ours[1].ok) verdict = "  FAILED";
    const std::string against_eigen =
        eigen ? bench::text("%.1f", eigen->seconds / outcome.ours[0].seconds) : "-";
    char line[200];
    std::snprintf(line, sizeof line, "%-32s %-16s %8.1f %8.2f %8.2f %7.1f %9s%s\n",
                  task.name().c_str(), best.name.c_str(), 1e3 * best.seconds, by_cols, by_rows,
                  target, against_eigen.c_str(), verdict);
    summary_ += line;
  }

  bench::RaceFlags flags_;
  bench::Race race_;
  std::map<std::string, std::optional<Timing>> eigen_;
  std::string summary_;
  bool all_ok_ = true;
};

}  // namespace

int main(int argc, char** argv) try {
  const bench::RaceFlags flags(argc, argv);
  std::printf("%s\n", bench::processor().c_str());
  Table table(flags);
  for (const Row& row : rows) {
    if (!flags.selects(row.task)) continue;
    if (row.task.kind == Kind::complex) {
      table.add<std::complex<double>>(row);
    } else {
      table.add<double>(row);
    }
  }
  return table.finish() ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "solvers_bench: %s\n", error.what());
  return 1;
}
