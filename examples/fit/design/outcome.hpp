// A column of two labels, such as yes and no, as a response of 1 and 0.
#pragma once

#include <string>
#include <vector>

#include "fit/formula/factor.hpp"
#include "fit/table/parse.hpp"

namespace fit {

struct Outcome {
  /// 0 or 1 for each level of the column.
  std::vector<double> values;
  /// The label that counts as 1. It is empty if no row has it.
  std::string success;
};

/// The baseline of `response` counts as 0. Without one, that is the word for no, or else the first
/// label in the order of levels, as in R. Adds a note that says so. Throws at a third label, and at
/// a single one that means neither yes nor no.
[[nodiscard]] Outcome code_outcome(const Factor& response, ParsedTable& table);

}  // namespace fit
