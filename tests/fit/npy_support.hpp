// The bytes of .npy files.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <string>

#include "expect.hpp"
#include "fit/input/error.hpp"

namespace support {

/// A header as NumPy writes it; `misalignment` shifts the data off their boundary.
inline std::string npy_header(const std::string& descr, const std::string& shape,
                              bool fortran = false, char version = 1,
                              std::size_t misalignment = 0) {
  std::string bytes = std::string("\x93NUMPY") + version + '\0';
  const std::size_t size = 128 + misalignment;
  bytes += static_cast<char>(size - (version == 1 ? 10 : 12));
  bytes.append(version == 1 ? 1 : 3, '\0');
  bytes += fit::concat("{'descr': '", descr, "', 'fortran_order': ", fortran ? "True" : "False",
                       ", 'shape': (", shape, "), }");
  bytes.resize(size - 1, ' ');
  return bytes + '\n';
}

template <class T>
std::string packed(const Values& values, char order = '<') {
  std::string data;
  for (const double value : values) {
    auto bytes = std::bit_cast<std::array<char, sizeof(T)>>(static_cast<T>(value));
    if ((order == '<') != (std::endian::native == std::endian::little)) {
      std::reverse(bytes.begin(), bytes.end());
    }
    data.append(bytes.data(), bytes.size());
  }
  return data;
}

}  // namespace support
