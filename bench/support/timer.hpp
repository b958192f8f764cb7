// The clock of the benchmarks in which a peer has threads of its own.
#pragma once

#include <chrono>
#include <ctime>
#include <functional>
#include <thread>

namespace bench {

/// Times `work`, once the threads of whatever ran before it have stopped spinning. OpenBLAS's
/// go on for a tenth of a second, and would slow the next rival.
inline double seconds_of(const std::function<void()>& work) {
  constexpr int most_naps = 200;
  for (int nap = 0; nap < most_naps; ++nap) {
    const std::clock_t before = std::clock();  // the CPU time of all threads
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
    if (std::clock() - before < CLOCKS_PER_SEC / 1000) break;
  }
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace bench
