// A model in the notation of R and fixest (Wilkinson and Rogers, 1973), expanded into its terms.
#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "fit/formula/factor.hpp"
#include "fit/formula/scope.hpp"

namespace fit {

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
  /// Those of the lowest order first.
  std::vector<Term> terms;
  bool intercept = true;
  std::vector<Grouping> absorbed;
  /// Their sum is a term of the linear predictor whose coefficient is 1.
  std::vector<Factor> offsets;

  /// The number of its factors, of which a call of i() counts as one.
  [[nodiscard]] std::size_t order_of(const Term& term) const;

  [[nodiscard]] bool has_i(const Term& term) const;

  /// Without those that the formula names only to take them out.
  [[nodiscard]] std::set<std::size_t> factors_in_use() const;
};

/// Throws FileError, with a caret under the mistake.
[[nodiscard]] Formula parse_formula(std::string_view text, const Scope& scope);

/// The names in a formula that are not among its terms.
struct Outline {
  std::vector<std::string> response;
  std::vector<std::string> absorbed;
  bool has_offset = false;
};

/// It needs no table, and throws if the formula is malformed.
[[nodiscard]] Outline outline_of(std::string_view text);

}  // namespace fit
