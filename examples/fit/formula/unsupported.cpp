#include "fit/formula/unsupported.hpp"

#include <string_view>
#include <vector>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

struct MissingFeature {
  /// Each stands between spaces.
  std::string_view functions;
  std::string_view message;
};

constexpr MissingFeature missing_features[] = {
    {" s te ti bs ns rcs lo pspline ",
     "splines and smooth terms are not supported; poly(x, 3) fits a polynomial"},
    {" l f d L F D lag lead diff ",
     "lags, leads and differences are not supported; add them to the table as columns"},
    {" sw sw0 csw csw0 mvsw ", "several models at once are not supported; fit one at a time"},
    {" cbind ",
     "several columns in one place are not supported; give one response at a time, or for "
     "--family binomial write successes / trials ~ x and give the trials to --weights"},
    {" sunab ",
     "Sun and Abraham's estimator is not supported; i(period, treated, ref = -1) gives "
     "a plain event study"},
    {" Error ", "error strata are not supported; see --absorb and --cluster"},
    {" Surv strata ", "survival models are not supported"},
    {" cluster ", "clusters are not part of a formula; give the column to --cluster"},
    {" ordered as.ordered ",
     "ordered factors and their polynomial contrasts are not supported; "
     "factor() compares each level with a baseline"},
    {" cut bin ", "binning is not supported; write each bin as a comparison, such as I(x > 3)"},
    {" interaction ", "interaction() is not supported; write a:b, or a^b among the effects"},
    {" scale mean median sd var min max sum ",
     "statistics of a whole column are not supported; write the number, as in I(x - 3.5)"}};

void reject_missing_function(const Tokens& tokens, const Token& name) {
  for (const MissingFeature& feature : missing_features) {
    if (feature.functions.find(concat(" ", name.text, " ")) != npos)
      tokens.reject(name, feature.message);
  }
}

void reject_instruments(const Tokens& tokens) {
  std::size_t tildes = 0;
  for (std::size_t k = 0; tokens.peek(k).kind != Token::Kind::end; ++k) {
    if (tokens.is_at("~", k) && ++tildes > 1)
      tokens.reject(tokens.peek(k),
                    "a second ~ asks for instrumental variables, which are not supported");
  }
}

}  // namespace

void reject_unsupported(const Tokens& tokens) {
  reject_instruments(tokens);
  bool past_tilde = false;
  // For each open bracket, whether it lies within a call. There | means "or".
  std::vector<bool> within_call;
  for (std::size_t k = 0; tokens.peek(k).kind != Token::Kind::end; ++k) {
    const Token& token = tokens.peek(k);
    const auto is = [&](std::string_view symbol) { return tokens.is_at(symbol, k); };
    const bool follows_name = k > 0 && tokens.peek(k - 1).kind == Token::Kind::name;
    if (is("~")) {
      if (k == 0) tokens.reject(token, "the response is missing before ~");
      past_tilde = true;
    } else if (is("(")) {
      if (follows_name) reject_missing_function(tokens, tokens.peek(k - 1));
      if (k == 1 && tokens.is_at_call("c"))
        tokens.reject(tokens.peek(), "several responses are not supported; fit one at a time");
      within_call.push_back(follows_name || (!within_call.empty() && within_call.back()));
    } else if (is(")") && !within_call.empty()) {
      within_call.pop_back();
    } else if (is("|") && past_tilde && !within_call.empty() && !within_call.back()) {
      tokens.reject(token,
                    "random effects such as (1 | g) are not supported; y ~ x | g gives each level "
                    "a fixed effect, and --cluster allows for correlation within it");
    } else if (is("[") && k > 0 && tokens.is_at(".", k - 1)) {
      tokens.reject(token, "fixest's .[ ] is not supported; write the names out");
    } else if (is("[") && past_tilde && within_call.empty()) {
      tokens.reject(token,
                    "varying slopes such as g[x] are not supported among the effects; "
                    "y ~ factor(g):x | g fits the same model and lists the slopes");
    } else if (is("[") || is("$")) {
      tokens.reject(token,
                    "subscripts and $ are not supported; give the name of a column, in "
                    "`backticks` if it has such signs");
    } else if (is(":") && tokens.is_at(":", k + 1)) {
      tokens.reject(token, ":: is not supported; write the function without its package");
    }
  }
}

}  // namespace fit
