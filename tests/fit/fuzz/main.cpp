// The libFuzzer entry. SKETCHLS_FUZZ_TARGET names a function in targets.hpp.
#include <cstddef>
#include <cstdint>

#include "targets.hpp"

#ifndef SKETCHLS_FUZZ_TARGET
#define SKETCHLS_FUZZ_TARGET table
#endif

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzz::SKETCHLS_FUZZ_TARGET({reinterpret_cast<const char*>(data), size});
  return 0;
}
