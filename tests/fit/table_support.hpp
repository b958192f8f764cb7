// A whole table as plain values that compare with ==.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fit/design/reader.hpp"
#include "fit/input/error.hpp"
#include "scratch.hpp"

namespace support {

struct Design {
  std::vector<std::string> names;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> weights;
  std::string notes;
  std::vector<double> offsets;
};

inline Design read_design(const std::string& path, const fit::TableOptions& options,
                          std::size_t block_rows = 1'000'000'000) {
  fit::TextStream stream(path, options.encoding, {});
  fit::TableReader reader(stream, options);
  Design design;
  design.names = reader.names();
  for (const std::string& note : reader.notes()) design.notes += note + '\n';
  for (fit::DesignBlock block; reader.read(block, block_rows);) {
    design.x.insert(design.x.end(), block.x(), block.x() + block.rows() * block.cols());
    design.y.insert(design.y.end(), block.y(), block.y() + block.rows());
    design.offsets.insert(design.offsets.end(), block.offsets.begin(), block.offsets.end());
    if (block.weights() == nullptr) continue;
    design.weights.insert(design.weights.end(), block.weights(), block.weights() + block.rows());
  }
  return design;
}

inline Design design_of(const std::string& text,
                        const fit::TableOptions& options = {.response = "y"}) {
  return read_design(Scratch().write(text), options);
}

/// The message of the FileError that `action` throws, or "no error".
template <class Action>
std::string error_from(const Action& action) {
  try {
    action();
  } catch (const fit::FileError& error) {
    return error.what();
  }
  return "no error";
}

inline std::string table_error(const std::string& text,
                               const fit::TableOptions& options = {.response = "y"}) {
  return error_from([&] { design_of(text, options); });
}

inline std::string repeated(const std::string& text, std::size_t times) {
  std::string result;
  while (times-- > 0) result += text;
  return result;
}

}  // namespace support
