// The columns that a formula may name.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "fit/formula/tokens.hpp"
#include "fit/table/column.hpp"

namespace fit {

struct Scope {
  /// The place in a row of a column that is to have that role. It may throw FileError.
  std::function<std::size_t(std::string_view name, Column::Role)> cell;
  /// A column's own spelling of its name.
  std::function<std::string(std::size_t cell)> name;
  /// The cells that "." stands for.
  std::function<std::vector<std::size_t>()> others;
  /// Whether there is such a column. It then hides a constant such as pi.
  std::function<bool(std::string_view name)> has;

  /// The cell that a token names. An error gets a caret under the token.
  [[nodiscard]] std::size_t look_up(const Tokens& tokens, const Token& token,
                                    Column::Role role) const {
    if (token.kind != Token::Kind::name) tokens.reject(token, "expected a column");
    try {
      return cell(token.text, role);
    } catch (const FileError& error) {
      tokens.reject(token, error.what());
    }
  }
};

}  // namespace fit
