// Open files and mapped memory. Every failure is a FileError that names the file.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace fit {

/// Told the bytes read so far and the size of the input, which is 0 for a pipe.
using Progress = std::function<void(std::size_t done, std::size_t total)>;

class File {
 public:
  /// Takes over `descriptor`. If that is negative, throws what errno says.
  File(int descriptor, std::string_view name);

  /// Opens for reading; "-" is standard input.
  [[nodiscard]] static File open(const std::string& path);

  /// A file with no name in $TMPDIR, or else in /var/tmp, since /tmp is often held in memory.
  [[nodiscard]] static File temporary();

  File(File&& other) noexcept
      : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}
  File& operator=(File&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    std::swap(name_, other.name_);
    return *this;
  }
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::string& name() const { return name_; }

  /// Empty unless this is a regular file.
  [[nodiscard]] std::optional<std::size_t> size() const;

  /// Reads on from the last call. Returns less than `bytes` only at the end.
  [[nodiscard]] std::size_t read(void* into, std::size_t bytes) const;

  /// Reads exactly `bytes`.
  void read_at(std::size_t offset, void* into, std::size_t bytes) const;

  void write(const void* from, std::size_t bytes) const;

  /// Throws "<name>: <what errno says>".
  [[noreturn]] void fail_with_errno() const;

 private:
  int descriptor_;
  std::string name_;
};

/// Pages that cost nothing until touched and go back to the system at once when dropped, which
/// the heap does not promise.
class Mapping {
 public:
  Mapping() = default;

  /// Zeros, rows × columns doubles of them. Refuses more than the machine has.
  Mapping(std::size_t rows, std::size_t columns);

  /// The first `bytes` of a file, read-only.
  Mapping(const File& file, std::size_t bytes);

  [[nodiscard]] double* doubles() const { return static_cast<double*>(pages_.get()); }
  [[nodiscard]] std::size_t size() const {
    return pages_ ? pages_.get_deleter().bytes / sizeof(double) : 0;
  }

 private:
  struct Unmap {
    std::size_t bytes;
    void operator()(void* pages) const;
  };
  std::unique_ptr<void, Unmap> pages_{nullptr, Unmap{0}};
};

}  // namespace fit
