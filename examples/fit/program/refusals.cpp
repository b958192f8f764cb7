#include "fit/program/refusals.hpp"

#include "fit/input/error.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

const char* remedy_for_range(const Family& family, double y, const Origin& origin) {
  if (&family == &gamma_family && y == 0) return "; --family poisson with --robust allows 0";
  if (&family != &binomial_family || origin.kind != Origin::Kind::column) return "";
  return "; give a column of two codes to --categorical, and for counts write --formula "
         "'successes / trials ~ x' with --weights trials";
}

}  // namespace

void require_in_range(const Family& family, std::span<const double> y, const Origin& origin) {
  for (std::size_t i = 0; i < y.size(); ++i) {
    if (family.admits(y[i])) continue;
    std::string what = "the response";
    if (origin.kind != Origin::Kind::unnamed)
      what +=
          concat(origin.kind == Origin::Kind::column ? " in column " : " ", shown(origin.response));
    fail(origin.file, ", ", origin.place(i), ": ", what, " is ",
         format_number(y[i]).value_or("not finite"), ", but for --family ", family.name,
         " it must ", family.range, remedy_for_range(family, y[i], origin));
  }
}

void reject_separation(const std::string& terms, std::span<const std::ptrdiff_t> rows,
                       const Origin& origin) {
  fail("no solution: separation by ", terms.empty() ? "the absorbed effects" : terms,
       ": the model can predict ", count_of(rows.size(), "row"), " perfectly",
       rows.empty() ? "" : concat(" (first at ", origin.file, ", ", origin.place(rows[0]), ")"),
       ", so the likelihood has no maximum and coefficients grow without bound; leave out such a "
       "term or those rows, merge rare levels, or give a --ridge");
}

std::string fitted_by_effects(const Family& family) {
  return concat(
      "the absorbed effects alone predict perfectly, as in a level whose responses are all 0",
      &family == &binomial_family ? " or all 1" : "");
}

}  // namespace fit
