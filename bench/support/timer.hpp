// The clock of the benchmarks in which a peer has threads of its own.
#pragma once

#include <chrono>
#include <ctime>
#include <functional>
#include <thread>

namespace bench {

/// Adds the seconds for which it lives to a total.
class Stopwatch {
 public:
  explicit Stopwatch(double& total) : total_(&total) {}
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { *total_ += std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  double* total_;
  Clock::time_point start_ = Clock::now();
};

/// Times `work`, once the threads of whatever ran before it have stopped spinning. OpenBLAS's
/// go on for a tenth of a second, and would slow the next rival.
inline double seconds_of(const std::function<void()>& work) {
  constexpr int most_naps = 200;
  for (int nap = 0; nap < most_naps; ++nap) {
    const std::clock_t before = std::clock();  // the CPU time of all threads
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    if (std::clock() - before < CLOCKS_PER_SEC / 1000) break;
  }
  double seconds = 0;
  {
    const Stopwatch stopwatch(seconds);
    work();
  }
  return seconds;
}

}  // namespace bench
