#include "fit/formula/level_name.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

LevelName take_one_level(Tokens& tokens) {
  const bool minus = tokens.take("-");
  if (tokens.peek().kind >= Token::Kind::symbol || tokens.is_at_call())
    tokens.reject(tokens.peek(), "expected a level, such as 'red', 5, 1:4 or c(1, 5)");
  const Token& token = tokens.next();
  LevelName name{concat(minus ? "-" : "", token.text)};
  if (token.kind == Token::Kind::number) name.least = name.most = parse_number(name.text, '.');
  return name;
}

LevelName take_level_or_range(Tokens& tokens) {
  LevelName first = take_one_level(tokens);
  if (!tokens.is_at(":")) return first;
  const Token& colon = tokens.next();
  const LevelName last = take_one_level(tokens);
  const auto is_whole = [](const LevelName& end) {
    return end.least && *end.least == std::floor(*end.least);
  };
  if (!is_whole(first) || !is_whole(last))
    tokens.reject(colon, "a range goes from one whole number to another");
  if (first.least == last.least) return first;
  return {concat(first.text, ":", last.text), std::min(first.least, last.least),
          std::max(first.least, last.least)};
}

}  // namespace

bool LevelName::covers(double value) const {
  return least && value >= *least && value <= *most && (!is_range() || value == std::floor(value));
}

std::vector<std::size_t> LevelName::find(const Column& column,
                                         const std::vector<std::size_t>& candidates) const {
  std::vector<std::size_t> found;
  const std::string spelling = composed(text);
  std::ranges::copy_if(candidates, std::back_inserter(found), [&](std::size_t level) {
    return !is_range() && column.levels()[level].text == spelling;
  });
  if (!found.empty()) return found;
  const std::optional<double> number = parse_number(text, '.');
  // T and F are ordinary labels too often to stand for TRUE and FALSE here.
  const std::optional<bool> truth = text.size() > 1 ? truth_value(text) : std::nullopt;
  std::ranges::copy_if(candidates, std::back_inserter(found), [&](std::size_t level) {
    const std::string& other = column.levels()[level].text;
    if (const auto value = parse_number(other, '.')) return value == number || covers(*value);
    return truth.has_value() && truth == truth_value(other);
  });
  return found;
}

LevelNames take_level_names(Tokens& tokens) {
  if (!tokens.is_at_call("c")) return {take_level_or_range(tokens)};
  tokens.next();
  tokens.expect("(");
  LevelNames names;
  do {
    names.push_back(take_level_or_range(tokens));
  } while (tokens.take(","));
  tokens.expect(")");
  return names;
}

}  // namespace fit
