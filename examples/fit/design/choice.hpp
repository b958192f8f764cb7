// From the flags, or a formula, to a model on the columns of one table.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "fit/formula/formula.hpp"
#include "fit/table/layout.hpp"

namespace fit {

struct Choice {
  /// With the effects of --absorb, the column of --offset and the baselines of --baseline.
  Formula formula;
  std::optional<std::size_t> weights;
  std::vector<Grouping> clusters;

  /// The cells that a prediction reads.
  [[nodiscard]] std::vector<std::size_t> predictor_cells() const;
};

/// Fills `choice`, and returns the columns that its cells refer to.
[[nodiscard]] std::vector<Column> choose_columns(Layout& layout, const TableOptions& options,
                                                 Choice& choice);

}  // namespace fit
