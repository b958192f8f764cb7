// An output file that is written whole or not at all.
#pragma once

#include <string>
#include <string_view>

namespace fit {

/// Throws FileError if write_whole_file() plainly cannot succeed. Call it before long work.
void check_writable(const std::string& path);

/// Writes beside `path` and then renames, so that a failure leaves what was there. A file that is
/// replaced keeps its permissions, and a symbolic link stays one. A device or a pipe is written
/// directly. Throws FileError.
void write_whole_file(const std::string& path, std::string_view content);

}  // namespace fit
