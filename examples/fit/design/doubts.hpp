// Notes on values that can be read, but may not be what the user means.
#pragma once

#include <cstddef>

#include "fit/design/coding.hpp"
#include "fit/table/parse.hpp"

namespace fit {

/// On the categories among the formula's factors, and on all columns of numbers. `rows` are in use.
void note_doubts(ParsedTable& table, const Formula& formula, const LevelsSeen& seen,
                 std::size_t rows);

}  // namespace fit
