// The sparse format of libsvm and SVMlight: a response, and then index:value for each feature that
// is not 0.
#pragma once

#include <string>
#include <vector>

#include "fit/design/block.hpp"
#include "fit/input/text_stream.hpp"
#include "fit/table/row_lines.hpp"

namespace fit {

struct LibsvmFile {
  /// With a column for each index that occurs, in rising order.
  DesignBlock block;
  /// "x" and the index.
  std::vector<std::string> names;
  std::vector<std::string> notes;
  RowLines lines;
};

/// By its first lines. It consumes nothing.
[[nodiscard]] bool is_libsvm(TextStream& stream);

/// Throws FileError.
[[nodiscard]] LibsvmFile read_libsvm(TextStream& stream);

}  // namespace fit
