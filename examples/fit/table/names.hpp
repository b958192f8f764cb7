// The names in a header that has more words than the rows have cells.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fit/table/pattern.hpp"

namespace fit {

/// Such as "Comment" or "Notes".
[[nodiscard]] bool is_name_for_remarks(std::string_view name);

/// Where spaces are the delimiter, a name may hold spaces, or stand above a column that no row
/// fills. Returns `width` names or more if the header shows which it is. `row` is a row below it.
[[nodiscard]] std::optional<std::vector<std::string>> spaced_names(const SampleRow& header,
                                                                   const SampleRow& row,
                                                                   std::size_t width);

}  // namespace fit
