// One factor of a term: a column, a function of columns, or a call of factor(), i() or poly().
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "fit/formula/expression.hpp"
#include "fit/formula/level_name.hpp"

namespace fit {

/// A level to put first.
struct Baseline {
  LevelName name;
  /// R's relevel() takes a number without quotes for a place among the levels.
  bool may_be_position = false;
};

/// What fixest's i() says about one of its two arguments.
struct Selection {
  /// Levels that get no column, whatever else the model holds.
  LevelNames ref{};
  /// Whether the first level is one of them, as ref = TRUE says.
  bool ref_is_first = false;
  /// If there are any, only these levels get a column.
  LevelNames keep{};
  bool is_second_argument = false;

  [[nodiscard]] bool leaves_out_levels() const {
    return ref_is_first || !ref.empty() || !keep.empty();
  }
};

/// The powers of a value from 1 up to `degree`, or orthogonal polynomials of those degrees.
struct Polynomial {
  std::size_t degree = 1;
  bool raw = false;
  /// One for each degree. They are made once the table has been read.
  std::vector<Expression> columns{};
};

struct Factor {
  std::string label;
  Expression value;
  /// Whether the formula asks for levels. If they are all numbers they then go in their order, and
  /// not in that of their text.
  bool is_declared_category = false;
  /// Each is moved to the front in turn.
  std::vector<Baseline> baselines{};
  /// Set for an argument of i().
  std::optional<Selection> selection{};
  std::optional<Polynomial> polynomial{};
};

/// Takes a name or a call. It gives one factor, or for i(f, x) the two to multiply.
[[nodiscard]] std::vector<Factor> take_factors(Tokens& tokens, const Scope& scope);

/// Whether a call of factor() or of one of its synonyms comes next.
[[nodiscard]] bool is_at_category(const Tokens& tokens);

}  // namespace fit
