#include "fit/formula/tokens.hpp"

#include <algorithm>

#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"
#include "fit/table/date.hpp"

namespace fit {
namespace {

constexpr std::string_view white_space = " \t\r\n";

bool is_in_name(char c) {
  return is_letter(c) || is_digit(c) || c == '_' || c == '.' ||
         static_cast<unsigned char>(c) >= 0x80;
}

}  // namespace

Tokens::Tokens(std::string_view formula) : formula_(formula) {
  for (std::size_t at = 0; (at = formula.find_first_not_of(white_space, at)) != npos;)
    at += cut_token(at);
  tokens_.push_back({Token::Kind::end, {}, formula.size()});
}

// Returns its length.
std::size_t Tokens::cut_token(std::size_t at) {
  using enum Token::Kind;
  const std::string_view rest = formula_.substr(at);
  Token& token = tokens_.emplace_back(Token{symbol, rest.substr(0, 1), at});
  if (rest[0] == '`' || rest[0] == '"' || rest[0] == '\'') {
    const std::size_t close = rest.find(rest[0], 1);
    if (close == npos) reject(token, "this quote is never closed");
    token = {rest[0] == '`' ? name : string, rest.substr(1, close - 1), at};
    return close + 1;
  }
  const auto word_end = [&](std::size_t from) -> std::size_t {
    return std::find_if_not(rest.begin() + from, rest.end(), is_in_name) - rest.begin();
  };
  if (std::size_t end = word_end(0); end > 0 && rest.substr(0, end) != ".") {
    const bool is_numeric = is_digit(rest[0]) || (rest[0] == '.' && is_digit(rest[1]));
    if (is_numeric && end < rest.size() && is_one_of(rest.substr(end - 1, 2), {"e-", "e+"}))
      end = word_end(end + 1);
    token = {is_numeric ? number : name, rest.substr(0, end), at};
    if (is_numeric && end == 4 && rest.substr(end).starts_with('-') && is_date(rest))
      reject(token, "a date cannot stand here; a column of dates counts the days since its first");
    if (is_numeric && !parse_number(token.text, '.'))
      reject(token, "this is not a number; put such a name in `backticks`");
  } else if (is_one_of(rest.substr(0, 2), {"<=", ">=", "==", "!=", "**"})) {
    token.text = rest.substr(0, 2);
  } else if (const std::size_t close = rest.find('%', 1); rest[0] == '%' && close != npos) {
    token.text = rest.substr(0, close + 1);
    if (token.text != "%in%") reject(token, "of R's operators with %, only %in% is supported");
  }
  return token.text.size();
}

const Token& Tokens::peek(std::size_t ahead) const {
  return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
}

bool Tokens::is_at(std::string_view symbol, std::size_t ahead) const {
  return peek(ahead).kind == Token::Kind::symbol && peek(ahead).text == symbol;
}

const Token& Tokens::next() {
  const Token& token = peek();
  if (token.kind != Token::Kind::end) ++next_;
  return token;
}

bool Tokens::take(std::string_view symbol) {
  const bool found = is_at(symbol);
  if (found) next();
  return found;
}

void Tokens::expect(std::string_view symbol) {
  if (!take(symbol)) reject(peek(), concat("expected ", symbol));
}

std::string Tokens::text_from(const Token& first) const {
  std::string text;
  for (const Token* token = &first; token != &peek(); ++token) {
    text += token->kind == Token::Kind::string
                ? formula_.substr(token->position, token->text.size() + 2)
                : token->text;
  }
  return text;
}

void Tokens::reject(const Token& token, std::string_view message) const {
  const std::size_t column = characters(printable(formula_.substr(0, token.position)));
  fail("--formula: ", message, "\n  ", printable(formula_), "\n  ", std::string(column, ' '), "^");
}

Tokens::Nesting::Nesting(Tokens& tokens) : tokens_(&tokens) {
  if (++tokens.depth_ > limits::formula_depth)
    tokens.reject(tokens.peek(),
                  concat("this is nested deeper than the limit of ", limits::formula_depth));
}

}  // namespace fit
