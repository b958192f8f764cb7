#include "fit/matrix/matrix_market.hpp"

#include <algorithm>
#include <complex>
#include <initializer_list>
#include <utility>

#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"
#include "fit/input/text_stream.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

using Complex = std::complex<double>;

enum class Symmetry { general, symmetric, skew, hermitian };

/// The length of "e+05" in 1.5e+05; 0 if there is no exponent.
std::size_t exponent_length(std::string_view word) {
  const auto at = std::find_if(word.rbegin(), word.rend(), [](char c) { return c > '9'; });
  return at == word.rend() ? 0 : static_cast<std::size_t>(at - word.rbegin()) + 1;
}

class MarketParser {
 public:
  MarketParser(const std::string& path, const Progress& progress) : stream_(path, "", progress) {}

  MarketMatrix parse() {
    read_banner();
    const std::size_t entries = read_sizes();
    for (std::size_t k = 0; k < entries; ++k) {
      if (!next_line()) {
        reject("the file is truncated: it ends after ", k, " of its ", entries, " entries");
      }
      read_entry();
      expect_line_end();
    }
    if (next_line()) reject("more entries than the ", entries, " declared");
    if (stream_.ends_mid_line()) check_last_value();
    if (!matrix_.is_sparse && symmetry_ != Symmetry::general) unpack_triangle();
    return std::move(matrix_);
  }

 private:
  template <class... Parts>
  [[noreturn]] void reject(const Parts&... parts) const {
    stream_.fail_at(std::max<std::size_t>(stream_.line() - 1, 1), parts...);
  }

  /// Moves to the next line that is neither blank nor a comment.
  bool next_line() {
    while (const auto line = stream_.next_line()) {
      rest_ = *line;
      std::string_view copy = rest_;
      const std::string_view first = take_word(copy);
      if (!first.empty() && first[0] != '%') return true;
    }
    return false;
  }

  void expect_line_end() {
    const std::string_view extra = take_word(rest_);
    if (!extra.empty() && extra[0] != '%') reject("unexpected ", shown(extra), " at the end");
  }

  /// The place of the banner's next word among `words`.
  std::size_t choose(std::initializer_list<std::string_view> words) {
    const std::string_view word = take_word(rest_);
    const auto* const found = std::find(words.begin(), words.end(), folded(word));
    if (found != words.end()) return static_cast<std::size_t>(found - words.begin());
    std::string choices;
    for (const std::string_view choice : words) {
      choices += concat(choices.empty() ? "" : " or ", choice);
    }
    reject("the banner has ", shown(word), " where it needs ", choices);
  }

  void read_banner() {
    do {
      const auto line = stream_.next_line();
      if (!line) reject("the file is empty");
      rest_ = trimmed(*line);
    } while (rest_.empty());
    const std::string start = folded(take_word(rest_));
    if (start != "%%matrixmarket" && start != "%matrixmarket") {
      reject("a Matrix Market file starts with %%MatrixMarket");
    }
    choose({"matrix"});
    matrix_.is_sparse = choose({"array", "coordinate"}) == 1;
    const std::size_t field =
        choose({"pattern", "complex", "real", "double", "integer", "unsigned-integer"});
    is_pattern_ = field == 0;
    matrix_.is_complex = field == 1;
    symmetry_ =
        static_cast<Symmetry>(choose({"general", "symmetric", "skew-symmetric", "hermitian"}));
    if (is_pattern_ && !matrix_.is_sparse) reject("an array cannot be a pattern");
  }

  std::size_t read_count(std::string_view what, std::size_t least, std::size_t most) {
    const std::string_view word = take_word(rest_);
    const auto count = parse_count(word);
    if (!count || *count < least || *count > most) {
      reject("the ", what, " is ", word.empty() ? "missing" : shown(word),
             "; it must be a whole number from ", least, " to ", most);
    }
    return *count;
  }

  /// Returns the number of entries that follow.
  std::size_t read_sizes() {
    if (!next_line()) reject("the file is truncated: it ends before the sizes");
    const std::size_t rows = read_count("number of rows", 0, limits::matrix_side);
    const std::size_t cols = read_count("number of columns", 0, limits::matrix_side);
    matrix_.rows = rows;
    matrix_.cols = cols;
    std::size_t entries = rows * cols;
    if (symmetry_ != Symmetry::general) {
      if (rows != cols) reject("a matrix of ", rows, " by ", cols, " cannot be symmetric");
      entries = (entries - rows) / 2 + (symmetry_ == Symmetry::skew ? 0 : rows);
    }
    if (matrix_.is_sparse) entries = read_count("number of entries", 0, limits::matrix_entries);
    expect_line_end();
    if (entries > limits::matrix_entries) {
      reject(entries, " entries are more than the limit of ", limits::matrix_entries);
    }
    if (const auto bytes = stream_.size()) reserve(entries, *bytes);
    return entries;
  }

  void reserve(std::size_t entries, std::size_t file_bytes) {
    const std::size_t indices = matrix_.is_sparse ? 2 : 0;
    // A word takes at least a digit and a space.
    if (entries * (indices + (is_pattern_ ? 0 : parts())) * 2 > file_bytes) {
      reject("the file is truncated: ", file_bytes, " bytes cannot hold ", entries, " entries");
    }
    matrix_.values.reserve(entries * parts());
    if (!matrix_.is_sparse) return;
    matrix_.row_indices.reserve(entries);
    matrix_.col_indices.reserve(entries);
  }

  [[nodiscard]] std::size_t parts() const { return matrix_.is_complex ? 2 : 1; }

  double read_real() {
    const std::string_view word = take_word(rest_);
    if (word.empty()) reject("a value is missing; the line is cut short or the file is truncated");
    const auto value = word.find(',') == npos ? parse_number(word, '.') : std::nullopt;
    if (!value) reject(shown(word), " is not a finite number");
    if (values_read_++ > 0) least_exponent_ = std::min(least_exponent_, last_exponent_);
    last_exponent_ = exponent_length(word);
    return *value;
  }

  Complex read_value() {
    if (is_pattern_) return 1;
    const double real = read_real();
    return {real, matrix_.is_complex ? read_real() : 0};
  }

  [[nodiscard]] Complex mirrored(Complex value) const {
    if (symmetry_ == Symmetry::skew) return -value;
    return symmetry_ == Symmetry::hermitian ? std::conj(value) : value;
  }

  void add(Complex value) {
    matrix_.values.push_back(value.real());
    if (matrix_.is_complex) matrix_.values.push_back(value.imag());
  }

  void add(std::size_t i, std::size_t j, Complex value) {
    matrix_.row_indices.push_back(static_cast<int>(i));
    matrix_.col_indices.push_back(static_cast<int>(j));
    add(value);
  }

  void read_entry() {
    if (!matrix_.is_sparse) return add(read_value());
    const std::size_t i = read_count("row index", 1, matrix_.rows) - 1;
    const std::size_t j = read_count("column index", 1, matrix_.cols) - 1;
    const Complex value = read_value();
    add(i, j, value);
    if (symmetry_ == Symmetry::general || i == j) return;
    (i > j ? has_lower_ : has_upper_) = true;
    if (has_lower_ && has_upper_) {
      reject("a symmetric file lists one triangle, and this one has entries in both");
    }
    add(j, i, mirrored(value));
  }

  /// A file cut inside its last value still has all its entries, but a fixed format betrays it.
  void check_last_value() {
    constexpr std::size_t values_to_show_format = 10;
    if (values_read_ > values_to_show_format && last_exponent_ < least_exponent_) {
      reject("the file is truncated inside its last value");
    }
    matrix_.notes.emplace_back(missing_line_end_note);
  }

  void unpack_triangle() {
    const std::size_t n = matrix_.rows;
    const std::vector<double> packed =
        std::exchange(matrix_.values, std::vector<double>(n * n * parts()));
    const auto set = [&](std::size_t i, std::size_t j, Complex value) {
      matrix_.values[(j * n + i) * parts()] = value.real();
      if (matrix_.is_complex) matrix_.values[(j * n + i) * parts() + 1] = value.imag();
    };
    std::size_t at = 0;
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t i = symmetry_ == Symmetry::skew ? j + 1 : j; i < n; ++i, at += parts()) {
        const Complex value(packed[at], matrix_.is_complex ? packed[at + 1] : 0);
        set(j, i, mirrored(value));
        set(i, j, value);
      }
    }
  }

  TextStream stream_;
  std::string_view rest_;  ///< Of the current line.
  MarketMatrix matrix_;
  Symmetry symmetry_ = Symmetry::general;
  bool is_pattern_ = false;
  bool has_lower_ = false;
  bool has_upper_ = false;
  std::size_t values_read_ = 0;
  std::size_t last_exponent_ = 0;
  std::size_t least_exponent_ = limits::line_bytes;  ///< Among the values before the last.
};

}  // namespace

MarketMatrix read_matrix_market(const std::string& path, const Progress& progress) {
  return MarketParser(path, progress).parse();
}

}  // namespace fit
