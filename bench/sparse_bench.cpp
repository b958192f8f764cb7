// lstsq on sparse problems against Eigen's LSCG, SuiteSparseQR, and CHOLMOD on the normal
// equations. It runs on generated problems, or on those that the arguments give:
//   FOLDER          each NAME.mtx there, with NAME_b.mtx or a seeded b. Every solver gets a process
//                   of its own. support/sparse/flags.hpp lists the arguments that may follow.
//   A.mtx b.mtx …   these pairs, timed as the generated problems are
// Without a folder it takes Google Benchmark's flags, and:
//   --write=FOLDER  also leave each problem there, for sparse_scipy.py
#include <algorithm>
#include <cstdio>
#include <exception>
#include <filesystem>
#include <functional>
#include <sketchls/solve/lstsq.hpp>
#include <string>
#include <vector>

#include "fit/output/whole_file.hpp"
#include "support/harness.hpp"
#include "support/lapack.hpp"
#include "support/notes.hpp"
#include "support/sparse/peers.hpp"
#include "support/sparse/problem_files.hpp"
#include "support/sparse/report.hpp"
#include "support/sparse/schedule.hpp"
#include "support/sparse_problems.hpp"

namespace {

using bench::Index;
using bench::Sparse;
using Eigen::VectorXd;

// One problem is in memory at a time.
struct State {
  Sparse A;
  Eigen::SparseMatrix<double, Eigen::RowMajor> A_by_rows;
  bench::LongSparse A_long;
  VectorXd b;
  VectorXd x;
  sketchls::Summary summary;
  Index lscg_steps = 0;
  bool lscg_converged = false;
  std::string folder;

  /// It gives up after 2·10⁹ entries.
  void lscg() {
    const Index most_steps = 2'000'000'000 / std::max<Index>(A.nonZeros(), 1);
    bench::LscgSolution solution = bench::lscg(A, b, summary.residual_norm, most_steps);
    x = std::move(solution.x);
    lscg_steps = solution.steps;
    lscg_converged = solution.converged;
  }
};

enum class Peers : std::uint8_t { all, iterative };

/// Where `make` sets no b, the residual is as large as Ax.
bench::Group group(State& s, const std::string& name, Peers peers,
                   const std::function<void()>& make) {
  const auto accuracy = [&s] { return bench::accuracy(s.A, s.b, s.x); };
  const auto ours = [&s, accuracy](const char* label, const auto& A) {
    const auto run = [&s, &A] {
      auto fit = sketchls::lstsq(A, s.b);
      s.summary = fit;
      s.x = std::move(fit.x);
    };
    const auto note = [&s, accuracy, run] {
      const double bytes = 12.0 * double(s.A.nonZeros()) + 4.0 * double(s.A.cols());
      const double memory = bench::peak_memory(run) / bytes;
      return accuracy() + bench::route(s.summary) + bench::text(", memory %.1f times A", memory);
    };
    return bench::Case{label, run, {}, note};
  };
  const auto lscg_note = [&s, accuracy] {
    return accuracy() + ", " + std::to_string(s.lscg_steps) + " steps" +
           (s.lscg_converged ? "" : ", NOT CONVERGED");
  };
  const int slow_rounds = peers == Peers::all ? 1 : 0;
  bench::Group result{name,
                      {ours("lstsq", s.A),
                       ours("lstsq, row-major", s.A_by_rows),
                       {"LSCG", [&s] { s.lscg(); }, {}, lscg_note, slow_rounds}},
                      bench::Ratio::times_as_long};
  if (peers == Peers::all) {
    result.cases.push_back({"SuiteSparseQR", [&s] { s.x = bench::suitesparse_qr(s.A_long, s.b).x; },
                            [&s] { s.A_long = s.A; }, accuracy, 2});
    result.cases.push_back(
        {"CHOLMOD", [&s] { s.x = bench::solve_normal_equations(s.A, s.b); }, {}, accuracy, 2});
  }
  result.rounds = 3;
  result.set_up = [&s, name, make] {
    s.b.resize(0);
    make();
    if (s.b.size() == 0) s.b = bench::seeded_right_hand_side(s.A);
    s.A_by_rows = s.A;
    if (!s.folder.empty()) bench::write_raw(s.folder + "/" + name, s.A, s.b);
  };
  return result;
}

void add_generated(bench::Suite& suite, State& s) {
  const auto add = [&](const char* name, Peers peers, const std::function<Sparse()>& make) {
    suite.add(group(s, name, peers, [&s, make] { s.A = make(); }));
  };
  // Where a factor fills in, the direct peers would take minutes or hours.
  add("text, 8000 words", Peers::iterative, [] { return bench::text_like(400'000, 8000); });
  add("text, 100000 words", Peers::iterative, [] { return bench::text_like(1'000'000, 100'000); });
  add("firms at random", Peers::iterative,
      [] { return bench::workers_and_firms(200'000, 10'000, 10'000); });
  add("firms in a chain", Peers::all, [] { return bench::workers_and_firms(100'000, 5000, 3); });
  add("surface", Peers::all, [] { return bench::grid_differences(600, 2, 0); });
  add("scaled cube", Peers::iterative, [] { return bench::grid_differences(48, 3, 3); });
  add("smoothed grid", Peers::all, [] { return bench::smoothed_grid(300, 1'000'000); });
  add("smoothed cube", Peers::iterative, [] { return bench::smoothed_cube(40); });
  add("matches", Peers::iterative, [] { return bench::matches(200'000, 2'000'000); });
  add("few columns", Peers::iterative, [] { return bench::near_pairs(200'000, 1000); });
  // A tenth of the first four, which shows how the time grows.
  add("tenth of text, 8000", Peers::iterative, [] { return bench::text_like(40'000, 8000); });
  add("tenth of text, 100000", Peers::iterative, [] { return bench::text_like(100'000, 10'000); });
  add("tenth of firms at random", Peers::iterative,
      [] { return bench::workers_and_firms(20'000, 1000, 1000); });
  add("tenth of firms in a chain", Peers::all,
      [] { return bench::workers_and_firms(10'000, 500, 3); });
}

int run_suite(int argc, char** argv) {
  bench::print_blas();
  State s;
  std::vector<char*> flags{argv[0]};
  std::vector<std::string> files;
  for (int i = 1; i < argc; ++i) {
    const std::string argument = argv[i];
    if (argument.starts_with("--write=")) {
      s.folder = argument.substr(argument.find('=') + 1);
    } else if (argument.starts_with('-')) {
      flags.push_back(argv[i]);
    } else {
      files.push_back(argument);
    }
  }
  if (files.size() % 2 != 0)
    fit::fail(fit::printable(files.back()),
              " is neither a folder nor followed by its right-hand side");
  bench::Suite suite;
  if (files.empty()) add_generated(suite, s);
  for (std::size_t f = 0; f < files.size(); f += 2) {
    const std::string name = std::filesystem::path(files[f]).filename().string();
    const bench::ProblemFiles pair{fit::printable(name), files[f], files[f + 1]};
    const auto read = [&s, pair] {
      bench::SparseProblem problem = pair.read();
      s.A.swap(problem.A);
      s.b.swap(problem.b);
    };
    suite.add(group(s, pair.name, Peers::all, read));
  }
  return suite.run(int(flags.size()), flags.data());
}

/// A file that cannot be read is reported and left out, and the exit status is then 1.
int race_folder(const std::string& program, const std::string& folder,
                const bench::FolderFlags& flags) {
  std::vector<bench::ProblemFiles> chosen = bench::problems_in(folder);
  std::erase_if(chosen,
                [&](const auto& files) { return !std::regex_search(files.name, flags.filter); });
  if (chosen.empty())
    fit::fail(fit::printable(folder), " holds no NAME.mtx that the filter admits");
  if (!flags.csv.empty()) fit::check_writable(flags.csv);
  std::printf("%s\n", bench::processor().c_str());
  bench::print_blas();
  const bench::Children children(program);
  std::vector<bench::Standings> problems;
  for (const bench::ProblemFiles& files : chosen) {
    try {
      problems.push_back(bench::Schedule(children, flags, files.name, files.read()).run());
      bench::print_runs(problems.back());
    } catch (const fit::FileError& error) {
      std::fprintf(stderr, "sparse_bench: %s\n", error.what());
    }
  }
  bench::print_summary(problems, flags.rows);
  if (!flags.csv.empty()) fit::write_whole_file(flags.csv, bench::times_as_csv(problems));
  return problems.size() == chosen.size() ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) try {
  std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() == 2 && arguments[0] == bench::child::flag) {
    bench::child::serve(arguments[1]);
    return 0;
  }
  const auto found = std::ranges::find_if(arguments, [](const std::string& argument) {
    return !argument.starts_with('-') && std::filesystem::is_directory(argument);
  });
  if (found == arguments.end()) return run_suite(argc, argv);
  const std::string folder = std::move(*found);
  arguments.erase(found);
  return race_folder(argv[0], folder, bench::FolderFlags(arguments));
} catch (const std::exception& error) {
  std::fprintf(stderr, "sparse_bench: %s\n", error.what());
  return 1;
}
