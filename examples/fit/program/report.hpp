// A result as text for people, as JSON, and as a file.
#pragma once

#include <string>
#include <string_view>

#include "fit/program/result.hpp"

namespace fit {

[[nodiscard]] std::string text_report(const Result& result);

/// One line.
[[nodiscard]] std::string json_report(const Result& result);

/// The content of the file `path`, in the format that its ending calls for.
[[nodiscard]] std::string file_report(const Result& result, std::string_view path);

/// As CSV.
[[nodiscard]] std::string predictions_report(const Result& result);
[[nodiscard]] std::string fitted_report(const Result& result);

/// As SVG.
[[nodiscard]] std::string plot_report(const Result& result);

}  // namespace fit
