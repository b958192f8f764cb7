// Which run of rows starts the table, and which belong to a preamble.
#pragma once

#include "fit/table/options.hpp"
#include "fit/table/sample.hpp"

namespace fit {

/// It is the longest of the runs that can hold the response, or one above that: a damaged row or a
/// repeated header cuts a table into several runs, and of two tables the first is read. `sample`
/// must have a run.
[[nodiscard]] Run first_run(const Sample& sample, const TableOptions& options);

}  // namespace fit
