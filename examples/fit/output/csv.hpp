// Cells of a comma-separated file.
#pragma once

#include <string>
#include <string_view>

namespace fit {

/// Quoted where needed. Text that a spreadsheet would run as a formula gets a leading apostrophe.
[[nodiscard]] std::string csv_text(std::string_view text);

/// The shortest digits that read back as the same double; empty for NaN and Inf.
[[nodiscard]] std::string csv_number(double value);

}  // namespace fit
