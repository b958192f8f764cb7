// The bytes of a file or a pipe, unpacked if they are compressed with gzip.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>

#include "fit/input/file.hpp"

struct z_stream_s;

namespace fit {

class ByteSource {
 public:
  explicit ByteSource(const std::string& path);

  /// Returns less than `bytes` only at the end. Throws if compressed data are damaged or cut short.
  [[nodiscard]] std::size_t read(char* into, std::size_t bytes);

  [[nodiscard]] const File& file() const { return file_; }
  /// The bytes that read() gives in all. Empty for a pipe and for compressed data.
  [[nodiscard]] std::optional<std::size_t> size() const {
    return inflater_ ? std::nullopt : file_.size();
  }
  /// The bytes that have been taken from the file itself.
  [[nodiscard]] std::size_t position() const { return position_; }

 private:
  struct End {
    void operator()(z_stream_s* inflater) const;
  };

  bool refill();
  std::size_t inflate_into(char* into, std::size_t bytes);

  File file_;
  std::string buffer_;
  /// The part of the buffer that is still to be used.
  std::size_t begin_ = 0;
  std::size_t position_ = 0;
  std::unique_ptr<z_stream_s, End> inflater_;
  bool inside_member_ = false;
};

}  // namespace fit
