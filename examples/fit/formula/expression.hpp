// Arithmetic and logic on the cells of a row, with R's operators and precedence.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "fit/formula/level_name.hpp"
#include "fit/formula/scope.hpp"
#include "fit/formula/tokens.hpp"

namespace fit {

class Expression {
 public:
  explicit Expression(std::size_t cell = 0) : steps_{{.cell = cell}} {}

  /// Takes as many tokens as make an expression.
  [[nodiscard]] static Expression parse(Tokens& tokens, const Scope& scope);
  /// Takes one name, number, call or bracket.
  [[nodiscard]] static Expression parse_operand(Tokens& tokens, const Scope& scope);

  /// The value of a cell of words, from a list with one for each level.
  [[nodiscard]] static Expression by_level(std::size_t cell, std::vector<double> values);

  /// A function of this expression's value.
  [[nodiscard]] Expression then(std::function<double(double)> function) const;

  /// Finds the levels that it compares with, and learns which columns hold TRUE and FALSE. It must
  /// be called between the reading of the table and the first evaluation. Throws if a level is
  /// absent.
  void bind(const std::vector<Column>& columns);

  /// Not finite if any step of it is not.
  [[nodiscard]] double operator()(const double* cells) const {
    return is_cell() ? cells[cell()] : evaluate(cells);
  }

  /// Whether it is just one cell, and which.
  [[nodiscard]] bool is_cell() const {
    return steps_.size() == 1 && steps_[0].cell && !steps_[0].reads_level;
  }
  [[nodiscard]] std::size_t cell() const { return steps_[0].cell.value_or(0); }

  /// Whether it is 1 for TRUE or 0 for FALSE, which R takes for a category of two levels.
  [[nodiscard]] bool is_logical() const;

  /// The cells that it reads.
  [[nodiscard]] std::vector<std::size_t> cells() const;

 private:
  class Parser;

  /// In postfix order. One that is neither a cell nor a function is a constant.
  struct Step {
    std::optional<std::size_t> cell{};
    double constant = 0;
    std::function<double(double)> unary{};
    double (*binary)(double, double) = nullptr;
    bool is_logical = false;
    /// Whether it is I(), which keeps the type of its argument.
    bool is_identity = false;
    /// Whether its cell holds words. It then gives the value for the level, which is 0 by default.
    bool reads_level = false;
    std::vector<double> level_values{};
    /// The levels that bind() is to give the value 1.
    LevelNames levels{};

    [[nodiscard]] double load(const double* cells) const;
  };

  [[nodiscard]] double evaluate(const double* cells) const;

  std::vector<Step> steps_;
};

}  // namespace fit
