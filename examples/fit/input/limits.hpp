// What the readers accept. Input past a limit is refused before memory is set aside for it.
#pragma once

#include <cstddef>

namespace fit::limits {

/// Bytes in one line, with any line breaks inside its quotes. It bounds what a lost quote swallows.
inline constexpr std::size_t line_bytes = std::size_t{4} << 20U;

/// Columns of a table, before and after indicator coding. The triangular factor of this many
/// columns already takes 80 GB.
inline constexpr std::size_t table_columns = 100'000;

/// Columns whose triangular factor, with its work space, fits the library's default of 8 GiB.
inline constexpr std::size_t factored_columns = 16'000;

/// Brackets, calls, signs and powers within each other in a formula.
inline constexpr std::size_t formula_depth = 32;

/// Terms that a formula expands to.
inline constexpr std::size_t formula_terms = 4096;

/// Columns of a sparse matrix. The solver keeps a dozen vectors that long, however few the entries.
inline constexpr std::size_t sparse_columns = 100'000'000;

/// Rows or columns of a Matrix Market file, so that its indices fit in an int.
inline constexpr std::size_t matrix_side = 2'147'483'647;

/// Entries that a Matrix Market file lists, so that with their mirror images an int counts them.
inline constexpr std::size_t matrix_entries = 1'000'000'000;

/// Bytes in the header of an .npy file. That of a numeric array needs about a hundred.
inline constexpr std::size_t npy_header_bytes = 65'535;

}  // namespace fit::limits
