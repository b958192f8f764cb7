// Arithmetic on the cells of a row, with R's operators and precedence.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "fit/formula/tokens.hpp"

namespace fit {

class Expression {
 public:
  /// Gives the place in a row of the column with that name.
  using Lookup = std::function<std::size_t(const Token& name)>;

  explicit Expression(std::size_t cell = 0) : steps_{{.cell = cell}} {}

  /// Takes as many tokens as make an expression.
  [[nodiscard]] static Expression parse(Tokens& tokens, const Lookup& lookup);
  /// Takes one name, number, call or bracket.
  [[nodiscard]] static Expression parse_operand(Tokens& tokens, const Lookup& lookup);

  /// Not finite if any step of it is not.
  [[nodiscard]] double operator()(const double* cells) const {
    return is_cell() ? cells[cell()] : evaluate(cells);
  }

  /// Whether it is just one cell, and which.
  [[nodiscard]] bool is_cell() const { return steps_.size() == 1 && steps_[0].cell; }
  [[nodiscard]] std::size_t cell() const { return steps_[0].cell.value_or(0); }

  /// Whether it is a comparison, which R takes for a category of two levels.
  [[nodiscard]] bool is_logical() const { return steps_.back().compares; }

  /// The cells that it reads.
  [[nodiscard]] std::vector<std::size_t> cells() const;

 private:
  class Parser;

  /// In postfix order. One that is neither a cell nor a function is a constant.
  struct Step {
    std::optional<std::size_t> cell{};
    double constant = 0;
    double (*unary)(double) = nullptr;
    double (*binary)(double, double) = nullptr;
    bool compares = false;
  };

  [[nodiscard]] double evaluate(const double* cells) const;

  std::vector<Step> steps_;
};

}  // namespace fit
