// Which categories of a term lose their first level: R's rules for treatment contrasts, and
// fixest's for i().
#pragma once

#include <cstddef>
#include <vector>

#include "fit/formula/formula.hpp"

namespace fit {

[[nodiscard]] inline bool is_category(const Factor& factor, const std::vector<Column>& columns) {
  return factor.value.is_cell() && !factor.polynomial &&
         columns[factor.value.cell()].kind() == Column::Kind::text;
}

/// How one factor enters a term.
enum class Contrast {
  number,      ///< as its value; TRUE is 1
  all_levels,  ///< with an indicator for each level, or each that i() selects
  baseline,    ///< with an indicator for each level but the first
};

struct TermContrasts {
  /// One for each factor of the term.
  std::vector<Contrast> factors;
  /// Whether the first pair of levels of i(f, g) gives way to the constant.
  bool omits_first_column = false;
};

/// One for each of `terms`, which are those of the formula that get columns.
[[nodiscard]] std::vector<TermContrasts> choose_contrasts(const Formula& formula,
                                                          const std::vector<Term>& terms,
                                                          const std::vector<Column>& columns);

}  // namespace fit
