// What happens when an allocation fails, although max_memory allowed it.
#pragma once

#include <concepts>
#include <new>
#include <sketchls/core/build.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// For work that can be done without. Returns what make() does, or an empty result if the memory
/// runs out.
template <std::invocable Make>
auto unless_out_of_memory(const Make& make) -> decltype(make()) {
#if SKETCHLS_DETAIL_EXCEPTIONS
  try {
    return make();
  } catch (const std::bad_alloc&) {
    return {};
  }
#else
  return make();
#endif
}

/// A std::bad_alloc that names the cause. Its text needs no memory.
class FactorOutOfMemory final : public std::bad_alloc {
 public:
  [[nodiscard]] const char* what() const noexcept override {
    return "sketchls: the memory ran out while A was being factored. Set Options::max_memory to "
           "what the machine can give, and the solver will choose a route that fits or say what "
           "it needs";
  }
};

/// Returns what work() does, and turns a failed allocation into FactorOutOfMemory.
template <std::invocable Work>
auto naming_lack_of_memory(const Work& work) -> decltype(work()) {
#if SKETCHLS_DETAIL_EXCEPTIONS
  try {
    return work();
  } catch (const std::bad_alloc&) {
    throw FactorOutOfMemory();
  }
#else
  return work();
#endif
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
