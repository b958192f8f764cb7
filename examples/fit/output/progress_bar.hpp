// A one-line progress bar that leaves no trace.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdio>
#include <string>
#include <string_view>

namespace fit {

/// Draws only on a terminal, and only once the work has lasted `delay`. Erased on destruction.
class ProgressBar {
 public:
  using Clock = std::chrono::steady_clock;

  explicit ProgressBar(std::string_view label, std::FILE* terminal = stderr,
                       Clock::duration delay = std::chrono::milliseconds(500));
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ProgressBar(ProgressBar&&) = delete;
  ProgressBar& operator=(ProgressBar&&) = delete;
  ~ProgressBar();

  /// With a `total` of 0, shows `done` as bytes. Cheap enough to call for every block.
  /// std::ref(bar) is a Progress.
  void operator()(std::size_t done, std::size_t total);

  /// Shows `status` in place of a bar, for work of unknown length.
  void show(std::string_view status);

 private:
  [[nodiscard]] bool is_due() const;

  std::string label_;
  std::FILE* terminal_;  ///< Null if it is none.
  Clock::time_point next_draw_;
  bool drawn_ = false;
};

}  // namespace fit
