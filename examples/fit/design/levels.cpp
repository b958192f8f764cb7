#include "fit/design/levels.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

std::string no_such_level(const LevelName& name, const Column& column,
                          const std::vector<std::size_t>& levels) {
  return concat(
      shown(name.text), " is not a level of column ", shown(column.name()), " in the rows used",
      levels.empty() ? "" : concat(", as ", shown(column.levels()[levels[0]].text), " is"),
      name.text.starts_with('@') ? "; fixest's patterns with @ are not supported" : "");
}

std::size_t baseline_level(const Baseline& baseline, const Column& column,
                           const std::vector<std::size_t>& levels,
                           std::vector<std::string>& notes) {
  const std::vector<std::size_t> named = baseline.name.find(column, levels);
  const double position = baseline.may_be_position ? baseline.name.least.value_or(0) : 0;
  if (position < 1 || position > static_cast<double>(levels.size()) ||
      position != std::floor(position)) {
    if (named.empty()) fail("the baseline ", no_such_level(baseline.name, column, levels));
    return named[0];
  }
  const std::size_t level = levels[static_cast<std::size_t>(position) - 1];
  if (!named.empty() && named[0] != level) {
    const std::string& text = baseline.name.text;
    notes.push_back(concat("as in R, ref = ", text, " in relevel() counts the levels of column ",
                           shown(column.name()), " and so means ",
                           shown(column.levels()[level].text), "; write ref = '", text,
                           "' for the level of that name"));
  }
  return level;
}

// A list may name more levels than one sample has, as fixest allows.
std::set<std::size_t> named_levels(const LevelNames& names, std::string_view argument,
                                   const Column& column, const std::vector<std::size_t>& levels,
                                   std::vector<std::string>& notes) {
  std::set<std::size_t> all;
  for (const LevelName& name : names) {
    const std::vector<std::size_t> found = name.find(column, levels);
    all.insert(found.begin(), found.end());
    if (found.empty()) notes.push_back(concat(argument, no_such_level(name, column, levels)));
  }
  if (all.empty() && !names.empty()) fail(notes.back());
  return all;
}

}  // namespace

std::vector<std::size_t> sorted_levels(const Factor& factor, const Column& column,
                                       const std::vector<bool>& seen,
                                       std::vector<std::string>& notes) {
  std::vector<std::size_t> levels;
  for (std::size_t level = 0; level < seen.size(); ++level) {
    if (seen[level]) levels.push_back(level);
  }
  const auto text = [&](std::size_t level) -> std::string_view {
    return column.levels()[level].text;
  };
  const auto number = [&](std::size_t level) { return parse_number(text(level), '.'); };
  std::ranges::sort(levels, {}, text);
  if (factor.is_declared_category &&
      std::ranges::all_of(levels, [&](std::size_t level) { return number(level).has_value(); }))
    std::ranges::stable_sort(levels, {}, number);
  for (const Baseline& baseline : factor.baselines) {
    const auto found = std::ranges::find(levels, baseline_level(baseline, column, levels, notes));
    std::rotate(levels.begin(), found, found + 1);
  }
  return levels;
}

void reject_baseline(const Factor& factor) {
  fail("column ", shown(factor.label), " has no levels to take a baseline from; see --categorical");
}

std::vector<std::size_t> selected_levels(const Selection& selection, const Column& column,
                                         const std::vector<std::size_t>& levels,
                                         std::vector<std::string>& notes) {
  std::set<std::size_t> references =
      named_levels(selection.ref, "the reference ", column, levels, notes);
  if (selection.ref_is_first && !levels.empty()) references.insert(levels[0]);
  const std::set<std::size_t> kept =
      named_levels(selection.keep, "the level to keep ", column, levels, notes);
  std::vector<std::size_t> selected;
  std::vector<std::size_t> omitted;
  for (const std::size_t level : levels) {
    const bool stays = !references.contains(level) && (kept.empty() || kept.contains(level));
    (stays ? selected : omitted).push_back(level);
  }
  if (selected.empty()) fail("i() leaves out every level of column ", shown(column.name()));
  if (!omitted.empty()) {
    notes.push_back(concat("column ", shown(column.name()), " has ", levels.size(),
                           " levels; i() leaves out ", shown(column.levels()[omitted[0]].text),
                           omitted.size() > 1 ? concat(" and ", omitted.size() - 1, " more") : "",
                           " as reference"));
  }
  return selected;
}

}  // namespace fit
