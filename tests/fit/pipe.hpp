// Input that can be read only once.
#pragma once

#include <unistd.h>

#include <array>
#include <stdexcept>
#include <string>
#include <thread>

#include "fit/input/file.hpp"

namespace support {

/// A pipe that a thread fills with `content`.
class Pipe {
 public:
  explicit Pipe(const std::string& content) {
    if (pipe(ends_.data()) != 0) throw std::runtime_error("cannot make a pipe");
    writer_ = std::thread([content, end = ends_[1]] {
      fit::File(end, "pipe").write(content.data(), content.size());
    });
  }
  Pipe(const Pipe&) = delete;
  Pipe& operator=(const Pipe&) = delete;
  ~Pipe() {
    std::array<char, 4096> unread{};
    while (read(ends_[0], unread.data(), unread.size()) > 0) {
    }
    writer_.join();
    close(ends_[0]);
  }

  [[nodiscard]] std::string path() const { return "/dev/fd/" + std::to_string(ends_[0]); }

 private:
  std::array<int, 2> ends_{};
  std::thread writer_;
};

}  // namespace support
