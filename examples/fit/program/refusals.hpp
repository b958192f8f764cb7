// Why a generalised linear model cannot be fitted, in the terms of the user's file.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>

#include "fit/program/family.hpp"

namespace fit {

/// Where the rows of a regression come from.
struct Origin {
  /// The response is a column of a table, a formula of columns, or has no name in its file.
  enum class Kind { column, computed, unnamed };

  /// The one that holds the response. It is printable.
  std::string file;
  std::string response;
  Kind kind = Kind::unnamed;
  /// Such as "line 7", for a row of the regression.
  std::function<std::string(std::size_t row)> place;
};

/// Throws at the first response that the family does not admit.
void require_in_range(const Family& family, std::span<const double> y, const Origin& origin);

/// `terms` lists those that predict the `rows` perfectly.
[[noreturn]] void reject_separation(const std::string& terms, std::span<const std::ptrdiff_t> rows,
                                    const Origin& origin);

/// Completes "a row that …", for one that the library leaves out as perfectly fitted.
[[nodiscard]] std::string fitted_by_effects(const Family& family);

}  // namespace fit
