#include "fit/table/record.hpp"

#include <algorithm>
#include <bit>

#include "fit/input/limits.hpp"
#include "fit/input/packed.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

bool ends_field(char c, char delimiter) {
  return c == delimiter || c == '\n' || c == '\r' || (delimiter == ' ' && c == '\t');
}

/// Bytes that one word can hold a bit for.
constexpr std::size_t stride = 64;

/// A bit for each of `stride` bytes that is the delimiter, or a quote or below, as line ends are.
packed::Word special_bytes(const char* text, char delimiter) {
  const packed::Word delimiters = packed::repeated(delimiter);
  packed::Word special = 0;
  for (std::size_t at = 0; at < stride; at += 8) {
    const packed::Word word = packed::load(text + at);
    const packed::Word ordinary =
        packed::at_least(word ^ delimiters, 1) & packed::at_least(word, '"' + 1);
    special |= packed::gather(~ordinary) << at;
  }
  return special;
}

std::size_t field_end(std::string_view text, std::size_t at, char delimiter) {
  while (at < text.size() && !ends_field(text[at], delimiter)) ++at;
  return at;
}

std::size_t skip_padding(std::string_view text, std::size_t at, char delimiter) {
  while (at < text.size() && (text[at] == ' ' || (text[at] == '\t' && delimiter != '\t'))) ++at;
  return at;
}

bool at_line_end(std::string_view text, std::size_t at) {
  return at == text.size() || text[at] == '\n' || text[at] == '\r';
}

/// A comment ends with its line, even if it leaves a quote open.
bool is_stray_quote(const Fields& before, std::string_view text, std::size_t open) {
  if (before.empty() || (before[0] != "#" && !before[0].starts_with("# "))) return false;
  const std::size_t next = text.find_first_of("\"\r\n", open + 1);
  return next != npos && text[next] != '"';
}

}  // namespace

inline void Record::add(std::string_view field) {
  if (fields_.size() <= limits::table_columns) fields_.emplace_back(field.data(), field.size());
}

/// Takes fields in bulk, up to one that has a quote or ends the line, and returns where that
/// starts.
std::size_t Record::take_plain(std::string_view text, std::size_t start, char delimiter) {
  if (delimiter == ' ' || text.substr(start).starts_with('"')) return start;
  for (std::size_t base = start; base + stride <= text.size(); base += stride) {
    for (auto bits = special_bytes(text.data() + base, delimiter); bits != 0; bits &= bits - 1) {
      const std::size_t at = base + std::countr_zero(bits);
      if (text[at] == delimiter) {
        add({text.data() + start, at - start});
        start = at + 1;
      } else if (text[at] == '"' || at_line_end(text, at)) {
        return start;
      }
    }
  }
  return start;
}

/// Returns where the field ends, or npos if its quote is not closed.
std::size_t Record::take_quoted(std::string_view text, std::size_t open, char delimiter) {
  std::size_t close = text.find('"', open + 1);
  bool escapes = false;
  while (close != npos && text.substr(close).starts_with("\"\"")) {
    escapes = true;
    close = text.find('"', close + 2);
  }
  if (close == npos) return npos;
  std::string_view field = text.substr(open + 1, close - open - 1);
  const std::size_t end = field_end(text, close + 1, delimiter);
  const std::size_t breaks = count_line_ends(field);
  if (skip_padding(text, close + 1, delimiter) < end) {
    // Text follows the quote. Within a line the quotes are then part of the text. Across lines,
    // the second belongs to a later field, and the first has swallowed the rows between.
    if (breaks > 0) return npos;
    field = text.substr(open, end - open);
  } else if (escapes) {
    std::string& plain = unescaped_.emplace_back();
    for (std::size_t i = 0; i < field.size(); i += field[i] == '"' ? 2 : 1) plain += field[i];
    field = plain;
  }
  lines_ += breaks;
  quoted_.push_back(fields_.size());
  add(field);
  return end;
}

std::size_t Record::split(std::string_view text, bool last, char delimiter) {
  fields_.clear();
  quoted_.clear();
  unescaped_.clear();
  lines_ = 1;
  std::size_t at = 0;
  while (true) {
    at = take_plain(text, at, delimiter);
    const std::size_t start = skip_padding(text, at, delimiter);
    if (start < text.size() && text[start] == '"' && !is_stray_quote(fields_, text, start)) {
      at = take_quoted(text, start, delimiter);
      if (at == npos) return 0;
    } else {
      at = field_end(text, start, delimiter);
      if (at > start || delimiter != ' ') add({text.data() + start, at - start});
    }
    if (at_line_end(text, at)) break;
    ++at;
  }
  const auto ending = line_end_bytes(text.substr(at), last);
  return ending ? at + *ending : 0;
}

bool Record::is_quoted(std::size_t field) const {
  return std::ranges::binary_search(quoted_, field);
}

bool Record::blank() const {
  if (!fields_.empty() && fields_.size() == empty_row_width_ &&
      (fields_.size() > 1 || is_quoted(0)))
    return false;
  return std::all_of(fields_.begin(), fields_.end(),
                     [](std::string_view field) { return trimmed(field).empty(); });
}

bool Record::take(TextStream& stream, char delimiter) {
  line_ = stream.line();
  const std::size_t bytes = split(stream.window(), stream.at_end(), delimiter);
  if (bytes == 0) return false;
  stream.check_line_length(bytes);
  if (fields_.size() > limits::table_columns) {
    stream.fail_at(line_, "more columns than the limit of ", limits::table_columns);
  }
  stream.consume(bytes, lines_);
  return true;
}

bool Record::read(TextStream& stream, char delimiter) {
  while (!(stream.at_end() && stream.window().empty())) {
    if (take(stream, delimiter)) {
      if (!blank()) return true;
    } else if (stream.at_end()) {
      stream.fail_at(line_, "a quote is never closed; it is stray, or the file is truncated");
    } else {
      stream.extend_line();
    }
  }
  return false;
}

}  // namespace fit
