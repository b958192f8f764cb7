// Files that are not text, told by their first bytes.
#pragma once

#include <optional>
#include <string_view>

namespace fit {

/// What kind of file starts with these bytes, and the way out, if it is one that is not read.
[[nodiscard]] std::optional<std::string_view> foreign_format(std::string_view start);

}  // namespace fit
