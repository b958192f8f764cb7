// libFuzzer target for load(). Any bytes must either be refused with std::runtime_error, or give a
// sketch that works and saves as the same bytes. docs/stored-format.md has the command.
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <sketchls/stream/frequency_sketch.hpp>
#include <sketchls/stream/heavy_hitters.hpp>
#include <sketchls/stream/norm_sketch.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "../stream/stored_bytes.hpp"

namespace {

void query(const sketchls::NormSketch& sketch) { (void)sketch.norm(); }
void query(const sketchls::FrequencySketch& sketch) { (void)sketch.heavy_hitters(0, 20); }
void query(const sketchls::HeavyHitters& sketch) { (void)sketch.list(); }

template <class Sketch>
void load_and_use(const std::string& bytes) {
  std::optional<Sketch> sketch;
  try {
    sketch = stored_bytes::loaded<Sketch>(bytes);
  } catch (const std::runtime_error&) {
    return;
  }
  std::string state = stored_bytes::saved(*sketch);
  if (!bytes.starts_with(state)) std::abort();
  query(*sketch);
  try {
    sketch->update(std::vector<std::uint64_t>{0, 7, ~std::uint64_t{0}});
    state = stored_bytes::saved(*sketch);
    sketch->merge(*sketch);
  } catch (const std::overflow_error&) {
    if (stored_bytes::saved(*sketch) != state) std::abort();
  }
}

template <class Sketch>
void fuzz(const std::string& bytes) {
  load_and_use<Sketch>(bytes);
  load_and_use<Sketch>(stored_bytes::with_matching_checksums<Sketch>(bytes));
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's own name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  fuzz<sketchls::NormSketch>(bytes);
  fuzz<sketchls::FrequencySketch>(bytes);
  fuzz<sketchls::HeavyHitters>(bytes);
  return 0;
}
