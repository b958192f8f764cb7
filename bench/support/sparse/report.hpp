// The tables of the sparse race, and its times as CSV.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "fit/output/csv.hpp"
#include "support/notes.hpp"
#include "support/sparse/standings.hpp"

namespace bench {

inline std::string rank_text(const Standings& problem) {
  return problem.rank() ? std::to_string(*problem.rank()) : "unknown";
}

/// The row `variances` shows its cost in factorisations, and the others show times faster.
inline std::string ratio_text(Row row, const std::optional<Speedup>& speedup) {
  if (!speedup) return "-";
  if (speedup->value == 0) return "FAILED";
  if (std::isinf(speedup->value)) return "no peer";
  const bool is_cost = row == Row::variances;
  std::string number = text("%.3g", is_cost ? 1 / speedup->value : speedup->value);
  if (speedup->bound == Speedup::Bound::exact) return number;
  return ((speedup->bound == Speedup::Bound::at_least) != is_cost ? ">" : "<") + number;
}

inline void print_run(const Standings& problem, const Measurement& run) {
  std::printf("  %-24s", name_of(run.order.job).c_str());
  if (run.stopped()) {
    std::printf("%10s ms, stopped\n", text(">%.1f", 1e3 * run.seconds).c_str());
  } else if (!run.finished()) {
    std::printf("FAILED: %s\n", fit::printable(run.failure).c_str());
  } else {
    std::string notes = run.order.one_thread ? "one thread" : "all threads";
    if (run.has_x) notes += text(", residual %.10e", run.residual);
    if (!problem.counts(run)) notes += ", NOT THE LEAST";
    if (run.summary.ok()) notes += route(run.summary);
    if (run.summary.rank != sketchls::Summary::unknown_rank) {
      notes += ", rank " + std::to_string(run.summary.rank);
    } else if (run.order.job == Job::lstsq) {
      notes += ", NO RANK";
    }
    if (run.has_x && run.summary.ok() && !run.summary.least_norm)
      notes += ", NOT KNOWN TO BE SHORTEST";
    std::printf("%10.1f ms %8.1f MB  %s\n", 1e3 * run.seconds, run.peak_bytes / 1e6, notes.c_str());
  }
}

/// The best run of each job.
inline void print_runs(const Standings& problem) {
  std::printf("\n%s: %td×%td, %td entries, rank %s\n", problem.name.c_str(), problem.rows,
              problem.cols, problem.entries, rank_text(problem).c_str());
  for (int job = 0; job <= static_cast<int>(Job::factorize); ++job) {
    if (const auto run = problem.best(static_cast<Job>(job))) print_run(problem, *run);
  }
  std::fflush(stdout);
}

/// One line for each problem.
inline void print_ratios(const std::vector<Standings>& problems, const std::set<Row>& rows) {
  std::puts("\nTimes faster than the best peer; `variances` in factorisations; memory ÷ CHOLMOD's");
  std::printf("%-24s %8s %8s %8s %10s  %-14s", "", "rows", "columns", "rank", "ms", "best peer");
  for (const Row row : rows)
    std::printf(" %11s", std::string(row_names[static_cast<std::size_t>(row)]).c_str());
  std::printf(" %8s\n", "memory");
  for (const Standings& problem : problems) {
    const double seconds = problem.seconds(our_job(*rows.begin()));
    const auto first = problem.speedup(*rows.begin());
    const bool has_peer = first && std::isnormal(first->value) && *rows.begin() <= Row::no_rank;
    std::printf("%-24s %8td %8td %8s %10s  %-14s", problem.name.c_str(), problem.rows, problem.cols,
                rank_text(problem).c_str(),
                std::isinf(seconds) ? "-" : text("%.1f", 1e3 * seconds).c_str(),
                has_peer ? name_of(first->rival).c_str() : "-");
    for (const Row row : rows) std::printf(" %11s", ratio_text(row, problem.speedup(row)).c_str());
    const auto memory = problem.memory_ratio();
    std::printf(" %8s\n", memory ? text("%.2f", *memory).c_str() : "-");
  }
}

/// A failure is the worst, and is counted beside the mean, which it would otherwise turn to 0.
inline void print_mean_and_worst(const std::vector<Standings>& problems, Row row) {
  double sum_of_logs = 0;
  int counted = 0;
  int failed = 0;
  Speedup mean;
  const Standings* worst = nullptr;
  for (const Standings& problem : problems) {
    const auto speedup = problem.speedup(row);
    if (!speedup) continue;
    if (worst == nullptr || speedup->value < worst->speedup(row)->value) worst = &problem;
    if (speedup->value == 0) {
      ++failed;
      continue;
    }
    if (speedup->bound == Speedup::Bound::at_most) mean.bound = speedup->bound;
    sum_of_logs += std::log(std::min(speedup->value, largest_counted_ratio));
    ++counted;
  }
  if (worst == nullptr) return;
  if (counted > 0) mean.value = std::exp(sum_of_logs / counted);
  std::printf("%-12s geometric mean %s on %d of %zu problems, %d failed; worst %s, on %s\n",
              std::string(row_names[static_cast<std::size_t>(row)]).c_str(),
              ratio_text(row, mean).c_str(), counted, problems.size(), failed,
              ratio_text(row, worst->speedup(row)).c_str(), worst->name.c_str());
}

inline void print_worst_memory(const std::vector<Standings>& problems) {
  const Standings* worst = nullptr;
  for (const Standings& problem : problems) {
    if (!problem.memory_ratio()) continue;
    if (problem.best(Job::lstsq)->summary.preconditioner != sketchls::Preconditioning::cholesky)
      continue;
    if (worst == nullptr || problem.memory_ratio() > worst->memory_ratio()) worst = &problem;
  }
  if (worst == nullptr) return;
  std::printf("%-12s worst %.2f where both make a complete sparse factor, on %s\n", "memory",
              *worst->memory_ratio(), worst->name.c_str());
}

inline void print_summary(const std::vector<Standings>& problems, const std::set<Row>& rows) {
  print_ratios(problems, rows);
  std::printf("\nThe means count no ratio above %g.\n", largest_counted_ratio);
  for (const Row row : rows) print_mean_and_worst(problems, row);
  print_worst_memory(problems);
}

/// The row `solve`. A solver that does not count on a problem has the time inf.
inline std::string times_as_csv(const std::vector<Standings>& problems) {
  std::string csv = "problem,solver,seconds\n";
  for (const Standings& problem : problems) {
    std::vector<Job> jobs = problem.rivals(Row::solve);
    jobs.insert(jobs.begin(), Job::lstsq);
    for (const Job job : jobs) {
      csv +=
          fit::csv_text(problem.name) + ',' + name_of(job) + text(",%.6g\n", problem.seconds(job));
    }
  }
  return csv;
}

}  // namespace bench
