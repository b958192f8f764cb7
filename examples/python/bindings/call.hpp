// One call into the library: its options, the release of the GIL, Ctrl-C and the progress callback.
#pragma once

#include <chrono>
#include <concepts>
#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "convert.hpp"

namespace bindings {

class Call {
 public:
  /// The keywords must outlive the call. Throws TypeError for one that is no option.
  explicit Call(const nb::dict& keywords) {
    for (const auto [key, value] : keywords) set(nb::cast<std::string>(key), value);
    options.progress = report;
  }

  /// They hold no Python object, so the library may keep them.
  sketchls::Options options;

  /// For work that is too short to interrupt. The solver for tiny problems takes no callback.
  void skip_signals() {
    if (!callback_.is_valid()) options.progress = nullptr;
  }

  /// Has the callback hear of the steps of a nonlinear fit. The linear solves within it then only
  /// look for signals.
  std::function<bool(const sketchls::NonlinearProgress&)> report_steps() {
    return [this, callback = std::exchange(callback_, {})](const sketchls::NonlinearProgress& at) {
      return goes_on(callback, at.steps, at.cost, at.x);
    };
  }

  /// Returns work(), which runs without the GIL. If a signal handler or the callback raises an
  /// exception, the work is cancelled and that exception passes on.
  template <std::invocable Work>
  auto run(const Work& work) {
    const Running running(*this);
    std::optional<decltype(work())> result;
    try {
      const nb::gil_scoped_release unlocked;
      result.emplace(work());
    } catch (...) {
      if (!raised_) throw;
    }
    if (raised_) std::rethrow_exception(raised_);
    return std::move(*result);
  }

 private:
  using Clock = std::chrono::steady_clock;
  /// Taking the GIL may mean waiting for another thread, so signals are seldom looked for.
  static constexpr std::chrono::milliseconds signal_interval{50};

  // The library reports on the calling thread. A callback may itself call the library.
  static Call*& current() {
    thread_local Call* call = nullptr;
    return call;
  }

  class Running {
   public:
    explicit Running(Call& call) : outer_(std::exchange(current(), &call)) {}
    Running(const Running&) = delete;
    Running& operator=(const Running&) = delete;
    ~Running() { current() = outer_; }

   private:
    Call* outer_;
  };

  static bool report(const sketchls::Progress& progress) {
    Call* call = current();
    return call == nullptr || call->goes_on(call->callback_, progress.method, progress.refining,
                                            progress.fraction, progress.passes);
  }

  template <std::copyable... Fields>
  bool goes_on(nb::handle callback, const Fields&... fields) {
    if (raised_) return false;
    if (!callback.is_valid() && Clock::now() - last_look_ < signal_interval) return true;
    const nb::gil_scoped_acquire locked;
    last_look_ = Clock::now();
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      return !callback.is_valid() || nb::cast<bool>(callback(to_python(fields)...));
    } catch (...) {
      raised_ = std::current_exception();
      return false;
    }
  }

  void set(const std::string& name, nb::handle value) {
    const auto number = [&] { return value_of<double>(value, name, "a number"); };
    const auto count = [&] {
      return value_of<std::uint64_t>(value, name, "an integer from 0 to 2**64 - 1");
    };
    if (name == "epsilon") {
      options.epsilon = number();
    } else if (name == "ridge") {
      options.ridge = number();
    } else if (name == "method") {
      options.method = enumerator_of<sketchls::Method>(value, name);
    } else if (name == "seed") {
      options.seed = {count()};
    } else if (name == "rank_tolerance") {
      options.rank_tolerance = number();
    } else if (name == "max_iterations") {
      options.max_iterations = value_of<Index>(value, name, "an integer");
    } else if (name == "threads") {
      options.threads = value_of<int>(value, name, "a 32-bit integer");
    } else if (name == "max_memory") {
      options.max_memory = count();
    } else if (name == "progress") {
      callback_ = value;
    } else if (name == "scale_columns") {
      options.scale_columns = static_cast<bool>(nb::bool_(value));
    } else if (name == "find_rank") {
      options.find_rank = static_cast<bool>(nb::bool_(value));
    } else {
      throw nb::type_error(("sketchls: there is no option '" + name + "'").c_str());
    }
  }

  nb::handle callback_;
  Clock::time_point last_look_ = Clock::now();
  std::exception_ptr raised_;
};

}  // namespace bindings
