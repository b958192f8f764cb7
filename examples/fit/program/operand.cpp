#include "fit/program/operand.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <functional>
#include <system_error>

#include "fit/input/error.hpp"
#include "fit/input/limits.hpp"
#include "fit/input/unicode.hpp"
#include "fit/output/progress_bar.hpp"

namespace fit {
namespace {

/// Empty for a pipe that has no telling name, since a look into it would use up its first bytes.
std::optional<bool> holds_npy(const std::string& path) {
  std::error_code ignored;
  if (path != "-" && std::filesystem::is_regular_file(path, ignored)) {
    char first = 0;
    if (File::open(path).read(&first, 1) == 1 && first == '\x93') return true;
    return path.ends_with(".npy");
  }
  if (path.ends_with(".npy")) return true;
  if (path.ends_with(".mtx") || path.ends_with(".mtx.gz")) return false;
  return std::nullopt;
}

}  // namespace

Operand::Operand(const std::string& path, const std::string& partner)
    : name_(path == "-" ? "standard input" : printable(path)) {
  if (holds_npy(path).value_or(holds_npy(partner).value_or(false))) {
    npy_.emplace(path);
  } else {
    ProgressBar bar("reading");
    market_ = read_matrix_market(path, std::ref(bar));
  }
  if (rows() == 0 || cols() == 0) fail(name_, ": the matrix is empty");
  require_columns(market_.is_sparse ? limits::sparse_columns : limits::table_columns);
}

void Operand::require_columns(std::size_t most) const {
  if (cols() > most) fail(name_, ": ", cols(), " columns are more than the limit of ", most);
}

const double* Operand::dense(bool as_complex) {
  require_columns(limits::table_columns);
  if (npy_) {
    ProgressBar bar("reading");
    return widened(npy_->load(std::ref(bar)), rows(), as_complex);
  }
  if (!market_.is_sparse) return widened(market_.values.data(), rows(), as_complex);
  const std::size_t parts = is_complex() ? 2 : 1;
  entries_ = Mapping(rows(), cols() * parts);
  for (std::size_t k = 0; k < market_.values.size(); ++k) {
    const std::size_t place =
        market_.col_indices[k / parts] * rows() + market_.row_indices[k / parts];
    entries_.doubles()[place * parts + k % parts] += market_.values[k];
  }
  return widened(entries_.doubles(), rows(), as_complex);
}

const double* Operand::block(std::size_t first, std::size_t count, bool as_complex) {
  const std::size_t parts = is_complex() ? 2 : 1;
  const std::size_t size = count * cols() * parts;
  if (entries_.size() < size) entries_ = Mapping(size, 1);
  double* values = entries_.doubles();
  npy_->read_rows(first, count, values);
  const double* bad =
      std::find_if(values, values + size, [](double v) { return !std::isfinite(v); });
  if (bad != values + size) {
    const auto place = static_cast<std::size_t>(bad - values) / parts;
    fail(name_, ": the entry at row ", first + (row_major() ? place / cols() : place % count),
         ", column ", row_major() ? place % cols() : place / count, " is not finite");
  }
  return widened(values, count, as_complex);
}

const double* Operand::widened(const double* values, std::size_t rows, bool as_complex) {
  if (is_complex() || !as_complex) return values;
  const std::size_t size = rows * cols();
  if (complex_entries_.size() < 2 * size) complex_entries_ = Mapping(size, 2);
  for (std::size_t k = 0; k < size; ++k) complex_entries_.doubles()[2 * k] = values[k];
  return complex_entries_.doubles();
}

}  // namespace fit
