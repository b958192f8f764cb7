// Runs groups of rivals under Google Benchmark and prints each group as a table of ratios.
//
// The rivals of a group take turns for several rounds and each keeps its best time, so that a slow
// spell of the machine does not fall on one side alone.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <charconv>
#include <cstdio>
#include <functional>
#include <limits>
#include <list>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/timer.hpp"

namespace bench {

/// Formats one number, as in text("error %.1e", error).
inline std::string text(const char* format, double value) {
  char buffer[96];
  std::snprintf(buffer, sizeof buffer, format, value);
  return buffer;
}

/// Removes the first argument that `matches`, and returns it, or else nothing.
inline std::string take_argument(const std::function<bool(std::string_view)>& matches, int& argc,
                                 char** argv) {
  char** const found = std::find_if(argv + 1, argv + argc, matches);
  if (found == argv + argc) return "";
  std::rotate(found, found + 1, argv + argc);
  return argv[--argc];
}

/// Removes the argument that starts with `flag`, and returns the rest of it, or else nothing.
inline std::string take_flag(const std::string& flag, int& argc, char** argv) {
  const auto is_flag = [&](std::string_view argument) { return argument.starts_with(flag); };
  return take_argument(is_flag, argc, argv).erase(0, flag.size());
}

/// Removes --shrink=K, and returns K, or else 1.
inline int take_shrink(int& argc, char** argv) {
  const std::string digits = take_flag("--shrink=", argc, argv);
  if (digits.empty()) return 1;
  const char* const end = digits.data() + digits.size();
  int shrink = 0;
  if (std::from_chars(digits.data(), end, shrink).ptr != end || shrink < 1)
    throw std::invalid_argument("--shrink takes a whole number from 1 up, but got " + digits);
  return shrink;
}

/// Passes a result of sketchls on, unless it failed: the time of a failure would mean nothing.
template <class Result>
Result succeeded(Result result) {
  if (!result.ok()) throw std::runtime_error(std::string(to_string(result.status)));
  return result;
}

struct Case {
  std::string name;
  /// The timed work.
  std::function<void()> run;
  /// Untimed, before each run: copies the input that a peer overwrites.
  std::function<void()> prepare = {};
  /// Untimed, after the last run: the accuracy or memory to print beside the time.
  std::function<std::string()> note = {};
  /// If positive, a slow peer runs in this many rounds only.
  int most_rounds = 0;
  /// After each run: the seconds of it that do not count, such as those in the user's functions.
  std::function<double()> uncounted = {};
};

enum class Ratio { times_faster, times_as_long };

struct Group {
  std::string name;
  /// The ratios are against the first case.
  std::vector<Case> cases;
  Ratio ratio = Ratio::times_faster;
  /// Untimed, once before the group's first run: makes the input.
  std::function<void()> set_up = {};
  int rounds = 5;
};

class Suite {
 public:
  void add(Group group) {
    Entry& entry = entries_.emplace_back(std::move(group));
    entry.results.resize(entry.group.cases.size());
    for (int round = 0; round < entry.group.rounds; ++round) {
      for (std::size_t c = 0; c < entry.group.cases.size(); ++c) {
        const Case& one = entry.group.cases[c];
        const int rounds = one.most_rounds > 0 ? std::min(one.most_rounds, entry.group.rounds)
                                               : entry.group.rounds;
        if (round >= rounds) continue;
        const bool last = round + 1 == rounds;
        benchmark::RegisterBenchmark(
            (entry.group.name + "/" + one.name).c_str(),
            [&entry, c, last](benchmark::State& state) { measure(state, entry, c, last); })
            ->Iterations(1)
            ->UseManualTime()
            ->Unit(benchmark::kMillisecond);
      }
    }
  }

  /// Takes Google Benchmark's flags, such as --benchmark_filter=d200. The single runs go to
  /// standard error and the tables to standard output.
  int run(int argc, char** argv) {
    benchmark::Initialize(&argc, argv);
    if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 1;
    benchmark::ConsoleReporter progress(benchmark::ConsoleReporter::OO_None);
    progress.SetOutputStream(&progress.GetErrorStream());
    benchmark::RunSpecifiedBenchmarks(&progress);
    for (const Entry& entry : entries_) print(entry);
    return 0;
  }

 private:
  struct Result {
    double seconds = std::numeric_limits<double>::infinity();
    bool ran = false;
    std::string note;
  };

  struct Entry {
    explicit Entry(Group given) : group(std::move(given)) {}
    Group group;
    std::vector<Result> results;
    bool started = false;
  };

  static void measure(benchmark::State& state, Entry& entry, std::size_t c, bool last) {
    const Case& one = entry.group.cases[c];
    Result& result = entry.results[c];
    if (!std::exchange(entry.started, true) && entry.group.set_up) entry.group.set_up();
    while (state.KeepRunning()) {
      if (one.prepare) one.prepare();
      double seconds = seconds_of(one.run);
      if (one.uncounted) seconds -= one.uncounted();
      state.SetIterationTime(seconds);
      result.seconds = std::min(result.seconds, seconds);
      result.ran = true;
    }
    if (last && one.note) result.note = one.note();
  }

  static void print(const Entry& entry) {
    if (!entry.started) return;
    const bool faster = entry.group.ratio == Ratio::times_faster;
    std::printf("\n%-44s %12s %14s\n", entry.group.name.c_str(), "ms",
                faster ? "times faster" : "times as long");
    const Result& base = entry.results.front();
    for (std::size_t c = 0; c < entry.results.size(); ++c) {
      const Result& result = entry.results[c];
      if (!result.ran) continue;
      const double ratio = faster ? base.seconds / result.seconds : result.seconds / base.seconds;
      std::printf("  %-42s %12.3f %14s   %s\n", entry.group.cases[c].name.c_str(),
                  1e3 * result.seconds, base.ran ? text("%.2f", ratio).c_str() : "-",
                  result.note.c_str());
    }
  }

  std::list<Entry> entries_;  // a list, because the registered functions point into it
};

}  // namespace bench
