#include "fit/table/extent.hpp"

#include <algorithm>
#include <cmath>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"
#include "fit/table/totals.hpp"

namespace fit {
namespace {

std::size_t count_filled(const Fields& fields) {
  return std::ranges::count_if(fields,
                               [](std::string_view field) { return !trimmed(field).empty(); });
}

/// The first field from `begin` on that is not empty. There must be one.
std::string_view first_filled(const Fields& fields, std::size_t begin) {
  while (trimmed(fields[begin]).empty()) ++begin;
  return trimmed(fields[begin]);
}

}  // namespace

Extent::Extent(const Layout& layout, const std::vector<Column>& columns,
               const TableOptions& options, const TextStream& stream)
    : layout_(&layout), options_(&options), stream_(&stream) {
  reads_last_words_ = std::ranges::any_of(columns, [&](const Column& column) {
    return column.kind() != Column::Kind::left_out &&
           column.field() >= width_of_numbers(layout.pattern);
  });
}

// Delimiters at the end of a line make no fields beyond the table's.
std::size_t Extent::count_fields(const Fields& fields) const {
  std::size_t count = fields.size();
  while (count > layout_->names.size() && trimmed(fields[count - 1]).empty()) --count;
  return count;
}

// Where spaces part the fields, a number in a column that most rows lack has been pushed there by a
// space within a cell.
bool Extent::has_width_of_row(const Fields& fields) const {
  const std::size_t count = count_fields(fields);
  const std::size_t least = layout_->least_width;
  return count >= least && count <= layout_->names.size() &&
         (count == least || layout_->delimiter != ' ' || !is_quantity(fields[least]));
}

// A number that is left over shows that the fields have moved, so it starts no remark.
bool Extent::ends_in_remark(const Fields& fields) const {
  if (count_fields(fields) <= layout_->names.size() || summary_of(fields) != Summary::none)
    return false;
  const std::string_view remark = first_filled(fields, layout_->least_width);
  const Tally found(pattern_of(fields, *options_), layout_->pattern);
  if (found.numbers == 0 || found.words > 0 || is_digit(remark[0]) || is_quantity(remark) ||
      (is_missing_number(remark) && remark[0] != '*'))
    return false;
  if (remark[0] == '#') return true;
  // "Page 1 of 3" has the types of a label, a number and a remark.
  const bool may_be_prose =
      layout_->delimiter == ' ' && !is_value(layout_->pattern[0]) && found.numbers == 1;
  return !may_be_prose && !reads_last_words_;
}

// Among numbers or dates, # can only start a comment, such as a row that was taken out.
bool Extent::is_comment_here(const Fields& fields) const {
  return starts_with_hash(fields) && (is_value(layout_->pattern[0]) || !has_width_of_row(fields) ||
                                      is_comment(fields, layout_->delimiter));
}

bool Extent::is_plainly_a_row(const Fields& fields) const {
  if (fields.size() != layout_->least_width || starts_with_hash(fields)) return false;
  for (std::size_t j = 0; j < std::min(fields.size(), layout_->pattern.size()); ++j) {
    if (layout_->pattern[j] == CellType::number && !std::isnan(plain_number_or_nan(fields[j])))
      return true;
  }
  return false;
}

bool Extent::repeats_header(const Fields& fields) const {
  return layout_->has_header && count_fields(fields) == layout_->names.size() &&
         std::equal(layout_->names.begin(), layout_->names.end(), fields.begin(),
                    [](const std::string& name, std::string_view field) {
                      return name == trimmed(field);
                    });
}

bool Extent::admits(const Fields& fields, std::size_t line, bool apart) {
  if (has_ended()) {
    add_to_footer(fields, line);
    return false;
  }
  if (is_plainly_a_row(fields)) return true;
  const std::size_t width = layout_->names.size();
  const std::size_t count = count_fields(fields);
  if (is_rule(fields) || is_comment_here(fields)) {
    comments_.add(line);
    return false;
  }
  if (!apart && repeats_header(fields)) {
    headers_.add(line);
    return false;
  }
  if (ends_in_remark(fields)) {
    if (remarks_.records == 0) first_remark_ = first_filled(fields, width);
    remarks_.add(line);
    return true;
  }
  const Tally found(pattern_of(fields, *options_), layout_->pattern);
  const bool has_number = std::ranges::any_of(
      fields, [](std::string_view field) { return is_number(without_remark(trimmed(field))); });
  const bool fits = has_width_of_row(fields);
  const bool is_prose = fits ? (found.numbers == 0 || !has_number) &&
                                   found.words > (apart || count_filled(fields) == 1 ? 0 : 1)
                             : found.words >= found.numbers || summary_of(fields) != Summary::none;
  if (!is_prose && !fits) reject_width(count, line);
  if (!is_prose) {
    if (starts_with_hash(fields)) rows_with_hash_.add(line);
    return true;
  }
  footer_text_ = first_filled(fields, 0);
  // A number that was cut, such as "-" or "1e", is no word.
  const bool may_be_cut = !apart && count < layout_->least_width &&
                          (found.words == 0 || found.numbers > 0 || footer_text_.size() < 3);
  cut_fields_ = may_be_cut ? count : 0;
  is_set_off_ = apart || count_filled(fields) < layout_->least_width;
  add_to_footer(fields, line);
  return false;
}

// Rows that follow with no header of their own may belong to the table, so they are not passed
// over.
void Extent::add_to_footer(const Fields& fields, std::size_t line) {
  footer_.add(line);
  if (has_second_table_ || is_rule(fields)) return;
  const auto has_number = [](std::string_view field) { return is_quantity(trimmed(field)); };
  if (std::ranges::none_of(fields, has_number)) {
    header_line_ = line;
    header_width_ = count_filled(fields) > 1 ? fields.size() : 0;
    return;
  }
  has_second_table_ = is_set_off_ && fields.size() == header_width_;
  const Tally found(pattern_of(fields, *options_), layout_->pattern);
  if (!has_second_table_ && footer_.records > 1 && has_width_of_row(fields) && found.numbers > 0 &&
      found.words == 0) {
    stream_->fail_at(footer_.first_line, shown(footer_text_),
                     " is not a row of the table, but more rows follow from line ", line,
                     "; correct it, or start the line with # to make it a comment");
  }
}

void Extent::reject_width(std::size_t count, std::size_t line) const {
  const std::size_t width = layout_->least_width;
  stream_->fail_at(line, count_of(count, "field"), " where the table has ", width,
                   count < width ? "; the row is cut short or the file is truncated"
                                 : "; a field that holds the delimiter needs quotes",
                   " (if the table was misread, see --delimiter and --skip)");
}

void Extent::finish(std::vector<std::string>& notes) const {
  if (footer_.records == 1 && cut_fields_ > 0 && stream_->ends_mid_line())
    reject_width(cut_fields_, footer_.first_line);
  const auto add = [&](const Passed& passed, const char* what, const std::string& more) {
    if (passed.records > 0)
      notes.push_back(concat("passed over ", count_of(passed.records, "line"), what, ", from line ",
                             passed.first_line, more));
  };
  add(comments_, " of comments or rules", "");
  if (remarks_.records > 0) {
    notes.push_back(concat("passed over a remark after ", count_of(remarks_.records, "row"),
                           " (first ", shown(first_remark_), " on line ", remarks_.first_line,
                           ")"));
  }
  if (rows_with_hash_.records > 0) {
    notes.push_back(concat("# is taken for part of a label in ",
                           count_of(rows_with_hash_.records, "row"), ", from line ",
                           rows_with_hash_.first_line, "; a space after it makes a comment"));
  }
  add(headers_, " with the header again", "");
  add(footer_, " below the table",
      concat(" (", shown(footer_text_), ")",
             has_second_table_ ? concat("; a second table starts at line ", header_line_,
                                        ", which --skip ", header_line_ - 1, " reads")
                               : ""));
  if (stream_->ends_mid_line() && !has_ended()) notes.emplace_back(missing_line_end_note);
}

}  // namespace fit
