// Measures a job in a process of its own, which can be stopped and whose memory is its own.
//
// The child is this program started anew. After a bare fork() OpenMP's threads would be missing,
// and only the environment at the start holds CHOLMOD, which asks for four threads, to one.
#pragma once

#include <spawn.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <limits>
#include <new>
#include <string>
#include <string_view>
#include <system_error>
#include <type_traits>
#include <vector>

#include "support/notes.hpp"
#include "support/sparse/jobs.hpp"
#include "support/timer.hpp"

extern char** environ;  // NOLINT(readability-redundant-declaration): only glibc declares it

namespace bench {

struct Order {
  Job job = Job::lstsq;
  bool one_thread = false;
  /// The limits on the timed part, on the untimed part, and on the memory beyond the problem's.
  double seconds = 0;
  double seconds_to_prepare = 0;
  double bytes = 0;
  /// For LSCG's stopping rule.
  double least_residual = 0;
};

struct Measurement {
  enum class Ending : std::uint8_t { finished, stopped, failed };

  Order order = {};
  Ending ending = Ending::failed;
  /// The best turn, or the limit at which the job was stopped.
  double seconds = std::numeric_limits<double>::infinity();
  double peak_bytes = 0;
  bool has_x = false;
  double residual = 0;
  /// How far rounding may have moved the residual. It is large for a huge x.
  double residual_rounding = 0;
  sketchls::Summary summary = Answer{}.summary;
  char failure[200] = {};

  [[nodiscard]] bool finished() const { return ending == Ending::finished; }
  [[nodiscard]] bool stopped() const { return ending == Ending::stopped; }

  static Measurement failed(const Order& order, const char* reason) {
    Measurement result{order};
    std::snprintf(result.failure, sizeof result.failure, "%s", reason);
    return result;
  }
};

namespace child {

inline constexpr std::string_view flag = "--child";

template <class Record>
  requires std::is_trivially_copyable_v<Record>
void store(const std::string& path, const Record& record) {
  std::ofstream file(path, std::ios::binary);
  file.write(reinterpret_cast<const char*>(&record), sizeof record);
  if (!file.flush()) fit::fail("cannot write ", fit::printable(path));
}

template <class Record>
  requires std::is_trivially_copyable_v<Record>
Record load(const std::string& path) {
  Record record;
  if (!std::ifstream(path, std::ios::binary).read(reinterpret_cast<char*>(&record), sizeof record))
    fit::fail("cannot read ", fit::printable(path));
  return record;
}

/// SIGALRM ends the process after that time. 0 lifts the limit.
inline void limit_time(double seconds) {
  itimerval timer{};
  timer.it_value.tv_sec = time_t(seconds);
  timer.it_value.tv_usec = suseconds_t(1e6 * std::fmod(seconds, 1));
  setitimer(ITIMER_REAL, &timer, nullptr);
}

/// Allocations fail once the address space has grown by that much.
inline void limit_memory(double bytes) {
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  rlimit limit{};
  getrlimit(RLIMIT_AS, &limit);
  limit.rlim_cur = std::min(limit.rlim_cur, rlim_t(bytes + pages * double(sysconf(_SC_PAGESIZE))));
  setrlimit(RLIMIT_AS, &limit);
}

/// A first turn also loads code and starts threads, so a short job gets more. The file always
/// holds what is to be reported if the time limit ends the process now.
inline void take_turns(const Order& order, const SparseProblem& problem, const std::string& path) {
  constexpr int most_turns = 3;
  const auto last_start = std::chrono::steady_clock::now() + std::chrono::milliseconds(300);
  Measurement result{order, Measurement::Ending::finished};
  store(path, Measurement::failed(order, "the factor that it needs took too long"));
  for (int turn = 0; turn < most_turns; ++turn) {
    limit_time(order.seconds_to_prepare);
    const auto work = prepare(order.job, problem, order.least_residual);
    limit_time(0);
    if (turn == 0) store(path, Measurement{order, Measurement::Ending::stopped, order.seconds});
    Answer answer;
    const auto limited_work = [&] {
      limit_time(order.seconds);
      answer = work();
      limit_time(0);
    };
    const auto timed_work = [&] {
      result.seconds = std::min(result.seconds, seconds_of(limited_work));
    };
    if (turn == 0) {
      result.peak_bytes = peak_memory(timed_work);
    } else {
      timed_work();
    }
    result.summary = answer.summary;
    result.has_x = answer.x.size() > 0;
    if (result.has_x) {
      result.residual = (problem.b - problem.A * answer.x).norm();
      result.residual_rounding = std::numeric_limits<double>::epsilon() *
                                 (problem.A.cwiseAbs() * answer.x.cwiseAbs()).norm();
    }
    store(path, result);
    if (std::chrono::steady_clock::now() > last_start) break;
  }
}

/// All that the child does. `folder` holds its order and problem, and gets the measurement.
inline void serve(const std::string& folder) {
  const auto order = load<Order>(folder + "/order");
  const SparseProblem problem = read_raw(folder + "/problem");
  const std::string path = folder + "/measurement";
  limit_memory(order.bytes);
  try {
    take_turns(order, problem, path);
  } catch (const std::bad_alloc&) {
    store(path, Measurement::failed(order, "out of memory"));
  } catch (const std::exception& error) {
    store(path, Measurement::failed(order, error.what()));
  }
}

}  // namespace child

/// Starts children one at a time, and owns the temporary folder through which it talks to them.
class Children {
 public:
  explicit Children(std::string program)
      : program_(std::move(program)),
        folder_((std::filesystem::temp_directory_path() / "sparse_bench.XXXXXX").string()) {
    if (mkdtemp(folder_.data()) == nullptr) fit::fail("cannot make ", fit::printable(folder_));
  }
  Children(const Children&) = delete;
  Children& operator=(const Children&) = delete;
  ~Children() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  void set_problem(const SparseProblem& problem) const {
    write_raw(folder_ + "/problem", problem.A, problem.b);
  }

  [[nodiscard]] Measurement measure(const Order& order) const {
    const std::string path = folder_ + "/measurement";
    std::filesystem::remove(path);
    child::store(folder_ + "/order", order);
    const int status = run(order.one_thread);
    const int signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    if (signal != 0 && signal != SIGALRM) return Measurement::failed(order, strsignal(signal));
    if ((WIFEXITED(status) && WEXITSTATUS(status) != 0) || !std::filesystem::exists(path))
      return Measurement::failed(order, "the process ended without an answer");
    return child::load<Measurement>(path);
  }

 private:
  static std::vector<char*> null_terminated(std::vector<std::string>& words) {
    std::vector<char*> pointers(words.size() + 1);
    std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
    return pointers;
  }

  /// Returns the status of waitpid().
  [[nodiscard]] int run(bool one_thread) const {
    std::vector<std::string> arguments{program_, std::string(child::flag), folder_};
    std::vector<std::string> variables;
    // Of two settings of a variable, getenv() finds the first.
    if (one_thread)
      variables = {"OMP_NUM_THREADS=1", "OMP_THREAD_LIMIT=1", "OPENBLAS_NUM_THREADS=1"};
    for (char** variable = environ; *variable != nullptr; ++variable)
      variables.emplace_back(*variable);
    pid_t process = 0;
    const int error =
        posix_spawnp(&process, program_.c_str(), nullptr, nullptr,
                     null_terminated(arguments).data(), null_terminated(variables).data());
    if (error != 0) throw std::system_error(error, std::generic_category(), "cannot start a child");
    int status = 0;
    if (waitpid(process, &status, 0) < 0) throw std::system_error(errno, std::generic_category());
    return status;
  }

  std::string program_;
  std::string folder_;
};

}  // namespace bench
