// A model in the notation of R and fixest (Wilkinson and Rogers, 1973), expanded into its terms.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fit/formula/expression.hpp"
#include "fit/table/column.hpp"

namespace fit {

/// A column, or a value computed from columns.
struct Factor {
  std::string label;
  Expression value;
  /// Whether levels that are all numbers go in their order, and not in that of their text.
  bool numeric_order = false;
  std::optional<std::string> baseline{};
};

/// The product of some factors, by their rising numbers.
using Term = std::vector<std::size_t>;

/// Rows that agree in all these cells form a group.
struct Grouping {
  std::string label;
  std::vector<std::size_t> cells;
};

struct Formula {
  Factor response;
  std::vector<Factor> factors;
  /// Those with the fewest factors first.
  std::vector<Term> terms;
  bool intercept = true;
  std::vector<Grouping> absorbed;
};

/// The columns that a formula may name.
struct Scope {
  /// The place in a row of a column that is to have that role. It may throw FileError.
  std::function<std::size_t(std::string_view name, Column::Role)> cell;
  /// A column's own spelling of its name.
  std::function<std::string(std::size_t cell)> name;
  /// The cells that "." stands for.
  std::function<std::vector<std::size_t>()> others;
};

/// Throws FileError, with a caret under the mistake.
[[nodiscard]] Formula parse_formula(std::string_view text, const Scope& scope);

/// The names in a formula that are not among its terms.
struct Outline {
  std::vector<std::string> response;
  std::vector<std::string> absorbed;
};

/// It needs no table, and throws if the formula is malformed.
[[nodiscard]] Outline outline_of(std::string_view text);

}  // namespace fit
