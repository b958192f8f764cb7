#include "fit/input/text_stream.hpp"

#include <algorithm>
#include <utility>

#include "fit/input/limits.hpp"

namespace fit {
namespace {

/// A block stays in the second-level cache from the read to the parse.
constexpr std::size_t block_bytes = std::size_t{128} << 10U;

constexpr std::string_view byte_order_mark = "\uFEFF";

bool is_line_end(char c) { return c == '\n' || c == '\r'; }

}  // namespace

std::size_t count_line_ends(std::string_view text) {
  std::size_t count = 0;
  char previous = 0;
  for (const char c : text) {
    if (c == '\r' || (c == '\n' && previous != '\r')) ++count;
    previous = c;
  }
  return count;
}

std::string_view take_word(std::string_view& line) {
  const auto is_space = [](char c) { return c == ' ' || c == '\t'; };
  const auto* const begin = std::find_if_not(line.data(), line.data() + line.size(), is_space);
  const auto* const end = std::find_if(begin, line.data() + line.size(), is_space);
  line.remove_prefix(static_cast<std::size_t>(end - line.data()));
  return {begin, end};
}

TextStream::TextStream(const std::string& path, const std::string& encoding, Progress progress)
    : source_(path), decoder_(encoding), progress_(std::move(progress)) {
  read_block();
  if (window().starts_with(byte_order_mark)) consume(byte_order_mark.size(), 0);
}

void TextStream::read_block() {
  text_.erase(0, std::exchange(begin_, 0));
  const std::size_t kept = bytes_.size();
  bytes_.resize(kept + block_bytes);
  const std::size_t count = source_.read(bytes_.data() + kept, block_bytes);
  bytes_.resize(kept + count);
  at_end_ = count < block_bytes;
  const std::string fault = decoder_.decode(bytes_, at_end_, text_);
  if (!fault.empty()) fail_at(line_ + count_line_ends(text_), fault);
  if (!text_.empty()) ends_mid_line_ = !is_line_end(text_.back());
  if (progress_) progress_(source_.position(), file().size().value_or(0));
}

void TextStream::fill(std::size_t bytes) {
  while (!at_end_ && window().size() < bytes) read_block();
}

void TextStream::check_line_length(std::size_t bytes) const {
  if (bytes <= limits::line_bytes) return;
  fail_at(line_, "the line is longer than the limit of ", limits::line_bytes,
          " bytes, or a quote on it is never closed");
}

void TextStream::extend_line() {
  check_line_length(window().size());
  read_block();
}

std::optional<std::string_view> TextStream::next_line() {
  while (!(at_end_ && window().empty())) {
    const std::string_view text = window();
    const std::string_view line(text.begin(), std::find_if(text.begin(), text.end(), is_line_end));
    if (const auto ending = line_end_bytes(text.substr(line.size()), at_end_)) {
      check_line_length(line.size() + *ending);
      consume(line.size() + *ending, 1);
      return line;
    }
    extend_line();
  }
  return std::nullopt;
}

}  // namespace fit
