// A formula cut into names, numbers, strings and operators.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "fit/input/error.hpp"

namespace fit {

struct Token {
  enum class Kind { name, number, string, symbol, end };
  Kind kind = Kind::end;
  /// Without quotes or backticks.
  std::string_view text;
  /// Where it starts in the formula.
  std::size_t position = 0;
};

/// It keeps a reference to the formula. Errors show it, with a caret under the mistake.
class Tokens {
 public:
  explicit Tokens(std::string_view formula);

  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const;
  [[nodiscard]] bool is_at(std::string_view symbol, std::size_t ahead = 0) const;
  /// Whether a name and an opening bracket come next.
  [[nodiscard]] bool is_at_call() const {
    return peek().kind == Token::Kind::name && is_at("(", 1);
  }
  [[nodiscard]] bool is_at_call(std::string_view function) const {
    return is_at_call() && peek().text == function;
  }

  const Token& next();
  bool take(std::string_view symbol);
  void expect(std::string_view symbol);

  /// The tokens from `first` up to the next one, with no spaces or backticks.
  [[nodiscard]] std::string text_from(const Token& first) const;

  [[noreturn]] void reject(const Token& token, std::string_view message) const;

  /// Counts one level of nesting while it lives, and throws beyond the limit.
  class Nesting {
   public:
    explicit Nesting(Tokens& tokens);
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;
    ~Nesting() { --tokens_->depth_; }

   private:
    Tokens* tokens_;
  };

 private:
  std::size_t cut_token(std::size_t at);

  std::string_view formula_;
  std::vector<Token> tokens_;
  std::size_t next_ = 0;
  std::size_t depth_ = 0;
};

}  // namespace fit
