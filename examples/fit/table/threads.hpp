// The table reader's parallel loop, in plain OpenMP.
#pragma once

#include <cstddef>
#include <functional>

namespace fit {

/// Sets the threads of the loops that this thread starts, sketchls's included. 0 changes nothing.
void use_threads(int count);

/// Runs body(task) for task = 0 … tasks − 1, in any order, and rethrows an exception from one.
void for_each_task(std::size_t tasks, const std::function<void(std::size_t)>& body);

}  // namespace fit
