// Hands problems over to the peers in Python. handover.py is the other end.
#pragma once

#include <Eigen/Core>
#include <filesystem>
#include <fstream>
#include <functional>
#include <stdexcept>
#include <string>
#include <utility>

#include "support/harness.hpp"
#include "support/notes.hpp"

namespace bench {

/// Arrays one after another, as they lie in memory.
class ArrayFile {
 public:
  explicit ArrayFile(const std::filesystem::path& path)
      : path_(path), file_(path, std::ios::binary) {}

  template <class T>
  void put(const T* data, Eigen::Index size) {
    file_.write(reinterpret_cast<const char*>(data), size * Eigen::Index{sizeof(T)});
    if (!file_.flush()) throw std::runtime_error("cannot write " + path_.string());
  }

  template <class Derived>
  void put(const Eigen::PlainObjectBase<Derived>& array) {
    put(array.data(), array.size());
  }

 private:
  std::filesystem::path path_;
  std::ofstream file_;
};

/// With --write=FOLDER, each group leaves its problem in that folder, in a file of its name.
class Handover {
 public:
  using Write = std::function<void(ArrayFile&)>;

  /// Writes nothing.
  Handover() = default;

  /// `write` puts the problem that is in memory. It is called after the last run of sketchls.
  Handover(int& argc, char** argv, Write write)
      : folder_(take_flag("--write=", argc, argv)), write_(std::move(write)) {}

  /// A group of one case, "sketchls", whose note ends with the memory that `run` takes.
  [[nodiscard]] Group group(const std::string& name, const std::function<void()>& make,
                            const std::function<void()>& run,
                            const std::function<std::string()>& describe = {}) const {
    const auto note = [*this, name, run, describe] {
      const double memory = peak_memory(run);
      if (!folder_.empty()) {
        ArrayFile file(folder_ / name);
        write_(file);
      }
      return (describe ? describe() + ", " : "") + text("memory %.0f MB", memory / 1e6);
    };
    return {name, {{"sketchls", run, {}, note}}, Ratio::times_as_long, make};
  }

 private:
  std::filesystem::path folder_;
  Write write_;
};

}  // namespace bench
