// What must hold for any bytes. The fuzzers and the test that replays their findings share it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "../scratch.hpp"
#include "../table_support.hpp"
#include "fit/input/unicode.hpp"
#include "fit/matrix/libsvm.hpp"
#include "fit/matrix/matrix_market.hpp"
#include "fit/matrix/npy.hpp"

namespace fuzz {

inline void ensure(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

inline bool all_finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); });
}

/// A reader may refuse its input, but only with a FileError that is safe to print.
template <class Reader>
void read_or_refuse(std::string_view bytes, const Reader& reader) {
  static const support::Scratch scratch;
  const std::string path = scratch.write(bytes);
  const std::string message = support::error_from([&] { reader(path); });
  ensure(fit::printable(message) == message, "a message is printable");
}

/// The first byte chooses the options; '@' gives the defaults.
inline void table(std::string_view bytes) {
  if (bytes.empty()) return;
  const auto bit = [&](unsigned i) { return ((static_cast<unsigned>(bytes[0]) >> i) & 1U) != 0; };
  fit::TableOptions options{.response = bit(0) ? "1" : "y", .weights = bit(1) ? "2" : ""};
  options.intercept = !bit(2);
  if (bit(3)) options.header = bit(4);
  if (bit(5)) options.categorical = {"3"};
  if (bit(2) && bit(4)) options.columns = {"1"};
  if (!bit(6)) options.missing = {"-9", "x"};
  if (bit(7)) options.skip = 1;
  options.binary_response = bit(4) && !bit(3);
  read_or_refuse(bytes.substr(1), [&](const std::string& path) {
    const support::Design design = support::read_design(path, options, 3);
    ensure(!design.y.empty(), "a table has rows");
    ensure(design.x.size() == design.y.size() * design.names.size(), "each column has a name");
    ensure(all_finite(design.x) && all_finite(design.y) && all_finite(design.weights),
           "values are finite");
  });
}

/// On a table with each kind of column. The line ends in a message are those before its caret.
inline void formula(std::string_view text) {
  static const support::Scratch scratch;
  static const std::string path = scratch.write(
      "a,b,g,d,y\n1,0,p,2024-01-01,1\n2,-8,q,2024-01-03,4\n3,,p,2024-02-01,9\n4,1,q,2024-01-01,"
      "2\n");
  if (text.empty()) return;
  std::string message = support::error_from([&] {
    const support::Design design = support::read_design(path, {.formula = std::string(text)});
    ensure(design.x.size() == design.y.size() * design.names.size(), "each column has a name");
    ensure(all_finite(design.x) && all_finite(design.y), "values are finite");
  });
  ensure(std::erase(message, '\n') <= 2 && fit::printable(message) == message,
         "a message is printable");
}

inline void libsvm(std::string_view bytes) {
  read_or_refuse(bytes, [](const std::string& path) {
    fit::TextStream stream(path, "", {});
    if (!is_libsvm(stream)) return;
    const fit::LibsvmFile file = read_libsvm(stream);
    const fit::DesignBlock& block = file.block;
    ensure(
        block.starts.size() == block.rows() + 1 && block.starts.back() == std::ssize(block.columns),
        "each entry has a row");
    ensure(
        std::ranges::all_of(block.columns, [&](int col) { return col < std::ssize(file.names); }),
        "each column has a name");
    ensure(all_finite({block.x(), block.x() + block.columns.size()}), "values are finite");
  });
}

inline void matrix_market(std::string_view bytes) {
  read_or_refuse(bytes, [](const std::string& path) {
    const fit::MarketMatrix matrix = fit::read_matrix_market(path);
    const std::size_t entries =
        matrix.is_sparse ? matrix.row_indices.size() : matrix.rows * matrix.cols;
    ensure(matrix.values.size() == entries * (matrix.is_complex ? 2 : 1), "each entry has a value");
    ensure(all_finite(matrix.values), "values are finite");
    for (std::size_t k = 0; k < matrix.row_indices.size(); ++k) {
      ensure(static_cast<std::size_t>(matrix.row_indices[k]) < matrix.rows &&
                 static_cast<std::size_t>(matrix.col_indices.at(k)) < matrix.cols,
             "indices are in range");
    }
  });
}

inline void npy(std::string_view bytes) {
  read_or_refuse(bytes, [](const std::string& path) {
    fit::NpyFile file(path);
    std::vector<double> block(file.rows() * file.cols() * (file.is_complex() ? 2 : 1));
    file.read_rows(0, file.rows(), block.data());
    ensure(std::memcmp(block.data(), file.load(), block.size() * sizeof(double)) == 0,
           "rows read as a block are the rows loaded");
  });
}

}  // namespace fuzz
