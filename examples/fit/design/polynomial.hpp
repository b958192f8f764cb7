// The columns of poly(x, degree).
#pragma once

#include <vector>

#include "fit/formula/factor.hpp"
#include "fit/table/parse.hpp"

namespace fit {

/// One expression for each degree. As in R, orthogonal polynomials have unit length over all rows
/// of the table where x has a value, without weights. New rows get the same polynomials. It takes
/// a pass over the rows for each degree, and throws if x has too few different values.
[[nodiscard]] std::vector<Expression> polynomial_columns(const Factor& factor, ParsedTable& table);

}  // namespace fit
