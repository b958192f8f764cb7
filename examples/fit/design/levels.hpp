// The levels of a category: their order, and those that i() gives a column.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fit/formula/factor.hpp"

namespace fit {

/// The levels that are `seen`, with the baseline first. Throws if that is not among them.
[[nodiscard]] std::vector<std::size_t> sorted_levels(const Factor& factor, const Column& column,
                                                     const std::vector<bool>& seen,
                                                     std::vector<std::string>& notes);

/// For a factor that has a baseline but is no category.
[[noreturn]] void reject_baseline(const Factor& factor);

/// Those of `levels` that `ref` and `keep` let through. Throws if either names no level at all, or
/// if none is left.
[[nodiscard]] std::vector<std::size_t> selected_levels(const Selection& selection,
                                                       const Column& column,
                                                       const std::vector<std::size_t>& levels,
                                                       std::vector<std::string>& notes);

}  // namespace fit
