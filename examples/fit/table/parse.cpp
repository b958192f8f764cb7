#include "fit/table/parse.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"
#include "fit/table/layout.hpp"
#include "fit/table/lookahead.hpp"
#include "fit/table/record.hpp"
#include "fit/table/sample.hpp"

namespace fit {
namespace {

using Fields = std::vector<std::string_view>;
using Role = Column::Role;

void check_options(const TableOptions& options) {
  if (options.decimal && *options.decimal != '.' && *options.decimal != ',') {
    fail("--decimal must be . or ,");
  }
  const auto delimiter = static_cast<unsigned char>(options.delimiter.value_or(','));
  if (delimiter == '"' || delimiter == '\n' || delimiter == '\r' || delimiter >= 0x80) {
    fail("--delimiter must be an ASCII character other than a quote or a line end");
  }
}

std::set<std::size_t> find_all(const Layout& layout, const std::vector<std::string>& names,
                               std::string_view flag) {
  std::set<std::size_t> fields;
  for (const std::string& name : names) fields.insert(layout.find(name, flag));
  return fields;
}

std::vector<Column> choose_columns(Layout& layout, const TableOptions& options) {
  const std::vector<std::string> labels = layout.labels();
  const std::set<std::size_t> categorical = find_all(layout, options.categorical, "--categorical");
  const std::set<std::size_t> excluded = find_all(layout, options.exclude, "--exclude");
  std::vector<Column> columns;
  std::set<std::size_t> used;
  const auto add = [&](std::size_t field, Role role) {
    const bool predictor = role != Role::response && role != Role::weights;
    const bool forced = categorical.contains(field);
    if (!used.insert(field).second || (forced && !predictor)) {
      fail("column ", shown(labels[field]),
           " is given twice among --response, --weights, --columns and --categorical");
    }
    columns.emplace_back(labels[field], field, forced ? Role::categorical : role);
  };
  add(layout.find(options.response, "--response"), Role::response);
  if (!options.weights.empty()) add(layout.find(options.weights, "--weights"), Role::weights);
  for (const std::string& name : options.columns) {
    const std::size_t field = layout.find(name, "--columns");
    if (!excluded.contains(field)) add(field, Role::named_predictor);
  }
  for (std::size_t field = 0; options.columns.empty() && field < labels.size(); ++field) {
    if (used.contains(field) || excluded.contains(field)) continue;
    if (field == 0 && layout.has_index() && !categorical.contains(0)) {
      layout.notes.emplace_back("left out column 1: it has no name, so it is taken for row labels");
    } else {
      add(field, Role::predictor);
    }
  }
  return columns;
}

/// Gives each column its type, and moves those that are left out already into the notes. Returns
/// the decimal mark that most cells of the numeric columns call for, if any does.
std::optional<char> survey(std::vector<Column>& columns, const Sample& sample, Layout& layout,
                           const ParseState& state) {
  std::ptrdiff_t lead_of_point = 0;
  for (Column& column : columns) {
    Fields cells;
    for (const SampleRow& row : sample.rows) {
      if (row.line >= layout.first_data_line && column.field() < row.cells.size()) {
        cells.emplace_back(row.cells[column.field()]);
      }
    }
    column.survey(cells, state);
    if (column.kind() == Column::Kind::left_out) layout.notes.push_back(column.left_out_note());
    if (column.kind() != Column::Kind::number) continue;
    for (const std::string_view text : cells) {
      if (parse_number(text, '.')) ++lead_of_point;
      if (parse_number(text, ',')) --lead_of_point;
    }
  }
  std::erase_if(columns, [](const Column& c) { return c.kind() == Column::Kind::left_out; });
  if (lead_of_point == 0) return std::nullopt;
  return lead_of_point > 0 ? '.' : ',';
}

class RowParser {
 public:
  RowParser(ParsedTable& table, ParseState& state, std::size_t width, char delimiter)
      : table_(table),
        state_(state),
        width_(width),
        delimiter_(delimiter),
        ahead_(width, delimiter) {}

  /// Adds the records in the next stretch of text, and returns its length.
  std::size_t add_batch(TextStream& stream) {
    stream.fill(Lookahead::batch_bytes);
    const std::size_t before = stream.window().size();
    const std::size_t rows_before = table_.store.rows();
    Record record;
    for (const Lookahead::Piece& piece : ahead_.read(stream.window(), table_.columns, state_,
                                                     [&] { table_.store.prepare(batch_rows_); })) {
      const double* cells = piece.cells.data();
      for (const Lookahead::Row& row : piece.rows) {
        if (row.ordinary) {
          if (!held_.empty()) release_held();
          double* stored = table_.store.append();
          for (Column& column : table_.columns) column.count(*stored++ = *cells++);
          stream.consume(row.bytes, row.lines);
        } else if (record.take(stream, delimiter_) && !record.blank()) {
          add(record);
        }
      }
    }
    batch_rows_ = table_.store.rows() - rows_before;
    return before - stream.window().size();
  }

  void add(const Record& record) {
    if (!held_.empty()) release_held();
    state_.line = record.line();
    if (has_total_label(record.fields())) {
      held_.assign(record.fields().begin(), record.fields().end());
    } else {
      store(record.fields());
    }
  }

  void finish() {
    const auto is_sum = [&](const Column& column) {
      return column.field() < held_.size() && column.sums_to(held_[column.field()], state_);
    };
    if (std::any_of(table_.columns.begin(), table_.columns.end(), is_sum)) {
      table_.notes.push_back(concat("left out line ", state_.line, ": it is a row of totals"));
    } else if (!held_.empty()) {
      table_.notes.push_back(concat("line ", state_.line, " is labelled as a total but holds no ",
                                    "sum of the rows above, so it is read as data"));
      release_held();
    }
  }

 private:
  void release_held() {
    store(Fields(held_.begin(), held_.end()));
    held_.clear();
  }

  void store(const Fields& fields) {
    if (fields.size() != width_) check_width(fields);
    double* row = table_.store.append();
    for (Column& column : table_.columns) *row++ = column.parse(fields[column.field()], state_);
  }

  void check_width(const Fields& fields) const {
    std::size_t count = fields.size();
    while (count > width_ && trimmed(fields[count - 1]).empty()) --count;
    if (count == width_) return;
    state_.stream->fail_at(state_.line, count_of(count, "field"), " where the table has ", width_,
                           count < width_ ? "; the row is cut short or the file is truncated"
                                          : "; a field that holds the delimiter needs quotes",
                           " (if the table was misread, see --delimiter and --skip)");
  }

  ParsedTable& table_;
  ParseState& state_;
  std::size_t width_;
  char delimiter_;
  Lookahead ahead_;
  std::size_t batch_rows_ = 0;
  std::vector<std::string> held_;  ///< A row labelled "Total", until it proves to be the last.
};

}  // namespace

ParsedTable parse_table(const std::string& path, const TableOptions& options,
                        const Progress& progress) {
  check_options(options);
  TextStream stream(path, options.encoding, progress);
  const std::string& source = stream.file().name();
  while (stream.line() <= options.skip.value_or(0) && stream.next_line()) {
  }
  Sample sample = take_sample(stream, options.delimiter);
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
  std::vector<Column> columns = choose_columns(layout, options);
  const std::optional<char> usual_mark = survey(columns, sample, layout, state);
  if (!state.decimal) state.decimal = usual_mark;
  sample = {};

  RowStore store(columns.size(), options.stream);
  ParsedTable table{source, std::move(columns), std::move(store), std::move(layout.notes)};
  RowParser parser(table, state, layout.names.size(), delimiter);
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
  if (table.store.rows() == 0) fail(source, ": the table has no rows of data");

  for (Column& column : table.columns) {
    column.finish(state);
    if (column.kind() == Column::Kind::left_out) table.notes.push_back(column.left_out_note());
  }
  if (stream.guessed_encoding()) {
    table.notes.emplace_back("the text is not UTF-8 and was read as Windows-1252 (see --encoding)");
  }
  if (stream.ends_mid_line()) table.notes.emplace_back(missing_line_end_note);
  return table;
}

}  // namespace fit
