#include "fit/table/parse.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "fit/input/unicode.hpp"
#include "fit/table/amount.hpp"
#include "fit/table/extent.hpp"
#include "fit/table/lookahead.hpp"
#include "fit/table/record.hpp"
#include "fit/table/sample.hpp"
#include "fit/table/totals.hpp"

namespace fit {
namespace {

void check_options(const TableOptions& options) {
  if (options.decimal && *options.decimal != '.' && *options.decimal != ',') {
    fail("--decimal must be . or ,");
  }
  const auto delimiter = static_cast<unsigned char>(options.delimiter.value_or(','));
  if (delimiter == '"' || delimiter == '\n' || delimiter == '\r' || delimiter >= 0x80) {
    fail("--delimiter must be an ASCII character other than a quote or a line end");
  }
}

/// The rows of the sample that are rows of the table, each with a cell for every column.
std::vector<SampleRow> rows_of_table(Sample sample, const Layout& layout,
                                     const std::vector<Column>& columns, const ParseState& state) {
  Extent extent(layout, columns, *state.options, *state.stream);
  std::vector<SampleRow> rows;
  for (SampleRow& row : sample.rows) {
    if (row.line < layout.first_data_line || row.is_comment) continue;
    const bool apart = row.line > (rows.empty() ? layout.first_data_line : rows.back().line + 1);
    if (!extent.admits(row.fields(), row.line, apart)) continue;
    row.cells.resize(layout.names.size());
    rows.push_back(std::move(row));
  }
  return rows;
}

/// Counts the cells that are numbers under one decimal mark alone.
struct MarkVotes {
  std::size_t points = 0;
  std::size_t commas = 0;

  void add(const std::vector<SampleRow>& rows, std::size_t field) {
    for (const SampleRow& row : rows) {
      const std::string_view digits = split_amount(without_remark(row.cells[field])).digits;
      const bool with_point = parse_number(digits, '.').has_value();
      if (with_point != parse_number(digits, ',').has_value()) ++(with_point ? points : commas);
    }
  }

  [[nodiscard]] std::optional<char> winner() const {
    if (points == commas) return std::nullopt;
    return points > commas ? '.' : ',';
  }
};

/// Gives each column its type, and the table the decimal mark that most of their cells call for.
void survey(std::vector<Column>& columns, const std::vector<SampleRow>& rows, const Layout& layout,
            ParseState& state) {
  MarkVotes in_use;
  for (Column& column : columns) {
    Fields cells;
    for (const SampleRow& row : rows) cells.emplace_back(row.cells[column.field()]);
    column.survey(cells, state);
    if (column.kind() == Column::Kind::number) in_use.add(rows, column.field());
  }
  if (!state.decimal) state.decimal = in_use.winner();
  if (!state.decimal) state.decimal = state.options->likely_decimal;
  if (state.decimal) return;
  MarkVotes all;
  for (std::size_t j = 0; j < layout.names.size(); ++j) {
    if (layout.pattern[j] == CellType::number) all.add(rows, j);
  }
  if (all.points == 0 || all.commas == 0) state.mark_elsewhere = all.winner();
}

class RowParser {
 public:
  RowParser(ParsedTable& table, ParseState& state, const Layout& layout)
      : table_(table),
        state_(state),
        delimiter_(layout.delimiter),
        width_(layout.names.size()),
        has_labels_(layout.has_labels),
        empty_row_width_(state.options->number_rows ? layout.names.size() : 0),
        next_line_(layout.first_data_line),
        extent_(layout, table.columns, *state.options, *state.stream),
        totals_(table),
        ahead_(layout, [this](const Fields& fields) {
          return starts_with_hash(fields) || is_marked(fields);
        }) {}

  /// That of a record with no values that still counts as a row, or 0.
  [[nodiscard]] std::size_t empty_row_width() const { return empty_row_width_; }

  /// Adds the records in the next stretch of text, and returns its length.
  std::size_t add_batch(TextStream& stream) {
    stream.fill(Lookahead::batch_bytes);
    const std::size_t before = stream.window().size();
    const std::size_t rows_before = table_.store.rows();
    Record record;
    record.keep_empty_rows(empty_row_width_);
    for (const Lookahead::Piece& piece : ahead_.read(stream.window(), table_.columns, state_,
                                                     [&] { table_.store.prepare(batch_rows_); })) {
      const double* cells = piece.cells.data();
      for (const Lookahead::Row& row : piece.rows) {
        if (row.ordinary && !extent_.has_ended()) {
          totals_.add_plain(table_.store.rows(), stream.line());
          count_gap(stream.line());
          double* stored = append_row(stream.line());
          for (Column& column : table_.columns) column.count(*stored++ = *cells++);
          stream.consume(row.bytes, row.lines);
          next_line_ = next_record_line_ = stream.line();
        } else if (record.take(stream, delimiter_) && !record.blank()) {
          add(record);
        }
      }
    }
    batch_rows_ = table_.store.rows() - rows_before;
    return before - stream.window().size();
  }

  void add(Record& record) {
    state_.line = record.line();
    const bool is_row = extent_.admits(record.fields(), record.line(), record.line() > next_line_);
    const bool marked = is_marked(record.fields());
    if (is_row && !marked) count_gap(record.line());
    next_record_line_ = record.line() + record.lines();
    if (!is_row) return;
    next_line_ = next_record_line_;
    record.pad(width_);
    Totals::Row row{table_.store.rows(), record.line(),
                    marked ? summary_of(record.fields()) : Summary::none};
    double* const cells = append_row(record.line());
    bool has_number = false;
    for (std::size_t j = 0; j < table_.columns.size(); ++j) {
      Column& column = table_.columns[j];
      try {
        cells[j] = column.parse(record, state_);
      } catch (const FileError& error) {
        // The label of a total may stand among numbers.
        if (row.label == Summary::none) throw;
        if (row.error.empty()) row.error = error.what();
        cells[j] = column.add_gap(record.line());
      }
      has_number =
          has_number || (column.kind() == Column::Kind::number && cell::holds_number(cells[j]));
    }
    if (marked && (has_number || !row.error.empty())) {
      row.cells.assign(cells, cells + table_.columns.size());
      totals_.add_marked(std::move(row));
    } else if (has_number) {
      totals_.add_plain(row.index, row.line);
    }
  }

  void finish() {
    extent_.finish(table_.notes);
    // Many gaps are a manner of writing, but a few may part one table from the next.
    constexpr std::size_t few_gaps = 3;
    if (gaps_ > 0 && gaps_ <= few_gaps && 2 * gaps_ < table_.store.rows())
      table_.notes.push_back(
          concat("rows go on at line ", first_gap_,
                 " after a blank line; they are read as part of the same table"));
    if (!state_.options->keep_totals) totals_.finish();
  }

 private:
  double* append_row(std::size_t line) {
    if (!state_.options->stream) table_.lines.add(line);
    return table_.store.append();
  }

  // For a row that starts on that line.
  void count_gap(std::size_t line) {
    if (line > next_record_line_ && next_record_line_ > 0 && gaps_++ == 0) first_gap_ = line;
  }

  [[nodiscard]] bool is_marked(const Fields& fields) const {
    return !state_.options->keep_totals &&
           ((has_labels_ && fields[0].empty()) || summary_of(fields) != Summary::none);
  }

  ParsedTable& table_;
  ParseState& state_;
  char delimiter_;
  std::size_t width_;
  bool has_labels_;
  std::size_t empty_row_width_;
  /// The lines after the last row, and after the last record that is not blank.
  std::size_t next_line_;
  std::size_t next_record_line_ = 0;
  std::size_t gaps_ = 0;
  std::size_t first_gap_ = 0;
  Extent extent_;
  Totals totals_;
  Lookahead ahead_;
  std::size_t batch_rows_ = 0;
};

}  // namespace

ParsedTable parse_table(TextStream& stream, const TableOptions& options,
                        const ColumnChooser& choose) {
  check_options(options);
  const std::string& source = stream.file().name();
  while (stream.line() <= options.skip.value_or(0) && stream.next_line()) {
  }
  Sample sample = take_sample(stream, options);
  const char delimiter = sample.delimiter;
  Record record;
  // This read also reports a first row that is past a limit, before anything is built from it.
  bool more = record.read(stream, delimiter);
  if (!more || sample.rows.empty()) fail(source, ": there is no table in it");

  Layout layout = find_layout(sample, options, stream);
  ParseState state{.options = &options,
                   .stream = &stream,
                   .decimal = options.decimal,
                   .point_is_likely = delimiter != ';' && delimiter != '\t'};
  std::vector<Column> columns = choose(layout);
  for (Column& column : columns) {
    if (column.field() >= layout.first_remark)
      column.leave_out_unless_named("it has no values, or only remarks on some rows");
  }
  if (layout.least_width < layout.names.size()) {
    layout.notes.push_back(concat("rows with ", count_of(layout.least_width, "field"),
                                  " are taken to have no value from column ",
                                  shown(layout.labels()[layout.least_width]), " on"));
  }
  survey(columns, rows_of_table(std::move(sample), layout, columns, state), layout, state);

  RowStore store(columns.size(), options.stream);
  ParsedTable table{source, std::move(columns), std::move(store), layout.notes, layout.has_header};
  RowParser parser(table, state, layout);
  record.keep_empty_rows(parser.empty_row_width());
  for (std::size_t alone = 0; more; more = record.read(stream, delimiter)) {
    if (record.line() < layout.first_data_line) continue;
    parser.add(record);
    if (alone > 0) {
      --alone;
    } else if (parser.add_batch(stream) < Lookahead::batch_bytes / 2) {
      // Line breaks within quotes waste most of a batch, so the next one is put off.
      constexpr std::size_t records_alone = 16384;
      alone = records_alone;
    }
  }
  parser.finish();
  table.decimal = state.decimal;
  if (table.store.rows() == table.summaries.size()) fail(source, ": the table has no rows of data");

  for (Column& column : table.columns) {
    column.finish(state);
    column.add_notes(table.notes);
  }
  if (state.took_mark_from_elsewhere) {
    table.notes.push_back(concat("the decimal mark is taken to be ", shown({&*state.decimal, 1}),
                                 ", as in the columns that are not in use (see --decimal)"));
  }
  if (stream.guessed_encoding()) {
    table.notes.emplace_back("the text is not UTF-8 and was read as Windows-1252 (see --encoding)");
  }
  return table;
}

}  // namespace fit
