// The public test data. A test that reads it carries the tag "[data]", and ctest reports those
// tests as skipped where the folder is absent.
#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

namespace support {

/// The path of a file in the folder SKETCHLS_TEST_DATA. Throws if there is no such file.
inline std::string data_path(const std::string& name) {
  const std::filesystem::path path = std::filesystem::path(SKETCHLS_TEST_DATA) / name;
  if (!std::filesystem::exists(path)) throw std::runtime_error("no test data at " + path.string());
  return path.string();
}

}  // namespace support
