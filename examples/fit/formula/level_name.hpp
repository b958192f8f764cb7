// How a formula names levels of a column: "red", 5, -3:3, or several of these in c().
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "fit/formula/tokens.hpp"
#include "fit/table/column.hpp"

namespace fit {

struct LevelName {
  std::string text;
  /// Set if it is a number without quotes. A range such as 2:5 has its ends here.
  std::optional<double> least{};
  std::optional<double> most{};

  [[nodiscard]] bool is_range() const { return least != most; }

  /// Whether it is this number, or a range that holds it.
  [[nodiscard]] bool covers(double value) const;

  /// Those of the `candidates` that it names. If no level is spelled like it, one of the same
  /// value will do: 5 names "5.0", and TRUE names "True".
  [[nodiscard]] std::vector<std::size_t> find(const Column& column,
                                              const std::vector<std::size_t>& candidates) const;
};

using LevelNames = std::vector<LevelName>;

[[nodiscard]] LevelNames take_level_names(Tokens& tokens);

}  // namespace fit
