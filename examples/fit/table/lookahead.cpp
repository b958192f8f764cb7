#include "fit/table/lookahead.hpp"

#include <algorithm>
#include <utility>

#include "fit/input/unicode.hpp"
#include "fit/table/record.hpp"
#include "fit/table/threads.hpp"

namespace fit {

std::span<const Lookahead::Piece> Lookahead::read(std::string_view text,
                                                  const std::vector<Column>& columns,
                                                  const ParseState& state,
                                                  const std::function<void()>& meanwhile) {
  constexpr std::size_t piece_count = 32;
  pieces_.resize(piece_count);
  text = text.substr(0, batch_bytes);
  const std::size_t piece_bytes = text.size() / piece_count;
  for (Piece& piece : pieces_) {
    const std::size_t end = text.find('\n', piece_bytes);
    piece.text = text.substr(0, end == npos ? npos : end + 1);
    text.remove_prefix(piece.text.size());
  }
  for_each_task(piece_count + 1, [&](std::size_t task) {
    if (task == 0) return meanwhile();
    // Neighbouring pieces share cache lines, so each is filled in a copy.
    Piece piece = std::move(pieces_[task - 1]);
    read_piece(piece, columns, state);
    pieces_[task - 1] = std::move(piece);
  });
  // A piece that ends within a record was cut inside quotes, and those after it were misread.
  const auto last = std::find_if(pieces_.begin(), pieces_.end() - 1,
                                 [](const Piece& piece) { return !piece.text.empty(); });
  return {pieces_.begin(), last + 1};
}

void Lookahead::read_piece(Piece& piece, const std::vector<Column>& columns,
                           const ParseState& state) const {
  piece.rows.clear();
  piece.cells.clear();
  Record record;
  while (const std::size_t bytes = record.split(piece.text, false, delimiter_)) {
    piece.text.remove_prefix(bytes);
    const Fields& fields = record.fields();
    bool ordinary = fields.size() == least_width_ && !is_marked_(fields);
    if (ordinary && least_width_ < width_) record.pad(width_);
    const std::size_t first = piece.cells.size();
    for (auto column = columns.begin(); ordinary && column != columns.end(); ++column) {
      const double parsed = column->peek(fields[column->field()], state);
      piece.cells.push_back(parsed);
      ordinary = !cell::is_empty(parsed);
    }
    if (!ordinary) piece.cells.resize(first);
    piece.rows.push_back({bytes, record.lines(), ordinary});
  }
}

}  // namespace fit
