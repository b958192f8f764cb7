// Stored objects as strings, for the tests and the fuzzer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <sketchls/stream/checksum.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace stored_bytes {

/// The bytes of a file in stored/.
inline std::string stored_file(const std::string& kind, int version = 1) {
  const std::string name = kind + ".v" + std::to_string(version) + ".sketch";
  const auto path = std::filesystem::path(__FILE__).parent_path() / "stored" / name;
  const std::ifstream in(path, std::ios::binary);
  if (!in.is_open()) throw std::runtime_error("cannot open " + path.string());
  std::ostringstream bytes;
  bytes << in.rdbuf();
  return bytes.str();
}

template <class Object>
std::string saved(const Object& object) {
  std::ostringstream out;
  object.save(out);
  return out.str();
}

template <class Object>
Object loaded(const std::string& bytes) {
  std::istringstream in(bytes);
  return Object::load(in);
}

/// Writes the low `size` bytes of `value` at `offset`, lowest first.
inline void overwrite(std::string& bytes, std::size_t offset, std::uint64_t value,
                      std::size_t size = 8) {
  for (std::size_t i = 0; i < size; ++i) bytes.at(offset + i) = static_cast<char>(value >> (8 * i));
}

/// Corrects the checksums at which Object::load stops, to reach the checks behind them. It must see
/// every checksum fail, so the damage has to start in the header.
template <class Object>
std::string with_matching_checksums(std::string bytes) {
  sketchls::detail::Checksum checksum;
  for (std::size_t start = 0;;) {
    std::istringstream in(bytes);
    try {
      (void)Object::load(in);
      return bytes;
    } catch (const std::runtime_error& error) {
      if (std::string_view(error.what()).find("checksum") == std::string_view::npos) return bytes;
    }
    const auto end = static_cast<std::size_t>(in.tellg()) - 4;
    if (end < start) return bytes;
    checksum.add({bytes.data() + start, end - start});
    overwrite(bytes, end, checksum.value(), 4);
    start = end + 4;
  }
}

}  // namespace stored_bytes
