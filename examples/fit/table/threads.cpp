#include "fit/table/threads.hpp"

#include <algorithm>
#include <exception>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace fit {

void use_threads([[maybe_unused]] int count) {
#ifdef _OPENMP
  if (count > 0) omp_set_num_threads(count);
#endif
}

void for_each_task(std::size_t tasks, const std::function<void(std::size_t)>& body) {
#ifdef _OPENMP
  const auto threads = static_cast<int>(std::min<std::size_t>(tasks, omp_get_max_threads()));
  if (threads > 1) {
    std::exception_ptr error;  // None may leave a parallel region by itself.
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (std::size_t task = 0; task < tasks; ++task) {
      try {
        body(task);
      } catch (...) {
#pragma omp critical
        error = std::current_exception();
      }
    }
    if (error) std::rethrow_exception(error);
    return;
  }
#endif
  for (std::size_t task = 0; task < tasks; ++task) body(task);
}

}  // namespace fit
