// Counting the passes of a solve, and keeping the user's callback informed.
#pragma once

#include <algorithm>
#include <concepts>
#include <sketchls/core/options.hpp>
#include <sketchls/core/watch.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

class Monitor {
 public:
  /// Keeps a reference to the options.
  explicit Monitor(const Options& options) : options_(&options) {}

  /// Reads of A on all the routes tried, and those of them that checked or improved the current x.
  [[nodiscard]] Index passes() const { return progress_.passes; }
  [[nodiscard]] Index iterations() const { return iterations_; }
  [[nodiscard]] Index iterations_left() const { return options_->max_iterations - iterations_; }
  [[nodiscard]] bool cancelled() const { return cancelled_; }

  void count_pass() { ++progress_.passes; }
  void count_iteration() { ++iterations_; }

  /// For work on another x, which has all of `max_iterations` to itself. Returns the old count.
  Index restart_iterations(Index count = 0) { return std::exchange(iterations_, count); }

  void start_route(Method method) {
    progress_ = {method, false, 0, progress_.passes};
    report(0);
  }

  void start_refining(Method method) { progress_ = {method, true, 0, progress_.passes}; }

  /// Tells the callback how much of the stage is done, and returns whether to go on.
  bool report(double fraction) {
    progress_.fraction = std::max<double>(progress_.fraction, fraction);
    cancelled_ = cancelled_ || (options_->progress && !options_->progress(progress_));
    return !cancelled_;
  }

  /// Calls work(watch), which may report from any thread. Look at cancelled() then.
  template <std::invocable<Watch*> Work>
  auto watched(const Work& work) {
    Watch watch = make_watch();
    return work(options_->progress ? &watch : nullptr);
  }

  /// The same for one pass on the way to a factor.
  template <std::invocable<Watch*> Read>
  auto watch_pass(const Read& read) {
    auto result = watched(read);
    count_pass();
    report(1);
    return result;
  }

 private:
  Watch make_watch() {
    return options_->progress ? Watch([this](double fraction) { return report(fraction); })
                              : Watch();
  }

  const Options* options_;
  Progress progress_;
  Index iterations_ = 0;
  bool cancelled_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
