#include <algorithm>
#include <array>
#include <bit>
#include <complex>
#include <cstdint>
#include <fstream>
#include <memory>
#include <sketchls/stream/stored_format.hpp>
#include <sketchls/turnstile/frequency_sketch.hpp>
#include <sketchls/turnstile/heavy_hitters.hpp>
#include <sketchls/turnstile/norm_sketch.hpp>
#include <sstream>
#include <stdexcept>
#include <streambuf>
#include <string>
#include <utility>
#include <vector>

#include "stream/stored_bytes.hpp"
#include "support/catch.hpp"

namespace stored_format_test {

using namespace sketchls;
using namespace stored_bytes;
using Catch::Matchers::ContainsSubstring;
using detail::StoredKind;

/// The stream from which reference.py made the stored files.
template <class Sketch>
Sketch reference_sketch(Accuracy accuracy) {
  Sketch sketch(accuracy, Seed{42});
  sketch.update(std::vector<std::uint64_t>{0, 1, 1024, ~0ULL, 0x0123456789ABCDEF, 1},
                std::vector<std::int64_t>{3, -2, 7, -1000, 5000, 1});
  return sketch;
}

/// Gives its bytes once and cannot seek.
class Pipe : public std::streambuf {
 public:
  explicit Pipe(std::string bytes) : bytes_(std::move(bytes)) {
    setg(bytes_.data(), bytes_.data(), bytes_.data() + bytes_.size());
  }

 private:
  std::string bytes_;
};

/// Takes `room` bytes into its buffer, and then fails to pass them on.
class FullDisk : public std::streambuf {
 public:
  explicit FullDisk(std::size_t room) : buffer_(room) {
    setp(buffer_.data(), buffer_.data() + room);
  }

 private:
  int sync() override { return -1; }
  std::vector<char> buffer_;
};

TEST_CASE("files of version 1 load and answer as they did", "[stream]") {
  const auto norm = loaded<NormSketch>(stored_file("norm"));
  CHECK(norm.norm() == Catch::Approx(5099.0253).epsilon(1e-7));  // √(3² + 1 + 7² + 1000² + 5000²)
  CHECK(norm.seed() == Seed{42});
  CHECK(norm.accuracy().epsilon == 0.5);
  CHECK(norm.accuracy().delta == 0.01);
  const auto frequency = loaded<FrequencySketch>(stored_file("frequency"));
  CHECK(frequency.estimate(-1) == -1000);
  CHECK(frequency.estimate(1024) == 7);
  auto top = loaded<HeavyHitters>(stored_file("heavy_hitters"));
  CHECK(top.list() == std::vector<KeyEstimate>{{0x0123456789ABCDEF, 5000}});
  top.update(0x0123456789ABCDEF, -5000);
  CHECK(top.list() == std::vector<KeyEstimate>{{~0ULL, -1000}});
}

TEST_CASE("sizes, hashes and bytes are those of an independent implementation", "[stream]") {
  CHECK((saved(reference_sketch<NormSketch>({0.5, 0.01})) == stored_file("norm")));
  CHECK((saved(reference_sketch<FrequencySketch>({0.5, 0.01})) == stored_file("frequency")));
  CHECK((saved(reference_sketch<HeavyHitters>({0.8, 0.2})) == stored_file("heavy_hitters")));
}

TEST_CASE("objects follow each other in a stream that cannot seek", "[stream]") {
  const std::string large = saved(reference_sketch<HeavyHitters>({0.3, 0.01}));
  REQUIRE(large.size() > 4 * detail::stored_piece);
  Pipe pipe(stored_file("norm") + large + stored_file("frequency") + "rest");
  std::istream in(&pipe);
  CHECK((saved(NormSketch::load(in)) == stored_file("norm")));
  CHECK((saved(HeavyHitters::load(in)) == large));
  CHECK((saved(FrequencySketch::load(in)) == stored_file("frequency")));
  std::string rest;
  in >> rest;
  CHECK(rest == "rest");
}

TEST_CASE("every truncation and every changed byte is refused", "[stream]") {
  const std::string good = stored_file("norm");
  for (std::size_t at = 0; at < good.size(); ++at) {
    REQUIRE_THROWS_WITH(loaded<NormSketch>(good.substr(0, at)),
                        "sketchls::NormSketch::load: the data is truncated: it ends after " +
                            std::to_string(at) + " bytes");
    std::string bad = good;
    bad[at] = static_cast<char>(bad[at] ^ (1 << (at % 8)));
    REQUIRE_THROWS_AS(loaded<NormSketch>(bad), std::runtime_error);
  }
  std::string two_grids = stored_file("heavy_hitters");
  two_grids.at(two_grids.size() - 5) ^= 1;
  CHECK_THROWS_WITH(loaded<HeavyHitters>(two_grids), ContainsSubstring("checksum"));
}

/// The norm file with one value replaced and checksums that match.
std::string rewritten(std::size_t offset, std::uint64_t value, std::size_t size = 8) {
  std::string bytes = stored_file("norm");
  overwrite(bytes, 32, 43);  // another seed, so that the header's checksum is the first to fail
  overwrite(bytes, offset, value, size);
  return with_matching_checksums<NormSketch>(bytes);
}

TEST_CASE("the error names what is wrong with a file", "[stream]") {
  const auto check = [](const std::string& bytes, const char* message) {
    CHECK_THROWS_WITH(loaded<NormSketch>(bytes), ContainsSubstring(message));
  };
  check("key,count\n1,2\n", "wrong magic number");
  check(stored_file("frequency"), "holds a FrequencySketch, not a NormSketch");
  check(rewritten(8, 2, 2), "format version 2, newer than version 1");
  check(rewritten(8, 0, 2), "format version is 0");
  check(rewritten(10, 99, 2), "unknown kind");
  check(rewritten(12, 3, 2), "scalar type is double, not int64");
  check(rewritten(14, 0, 2), "number of fields");
  check(rewritten(16, 0x7FF8000000000000), "epsilon or delta");
  check(rewritten(24, std::bit_cast<std::uint64_t>(1.0)), "epsilon or delta");
  check(rewritten(40, 0), "row count is 0");
  check(rewritten(40, 256), "row count is 256");
  check(rewritten(48, ~0ULL), "width is 18446744073709551615");
  check(rewritten(48, 0x7FFFFFFF), "truncated");  // claims 51 GB
  check(rewritten(60, 1ULL << 63U), "counter is out of range");
  std::ifstream unopened;
  unopened.setstate(std::ios::failbit);
  CHECK_THROWS_WITH(NormSketch::load(unopened), ContainsSubstring("not readable"));
}

TEST_CASE("sizes come from the file, not from its accuracy", "[stream]") {
  const auto sketch = loaded<NormSketch>(rewritten(16, std::bit_cast<std::uint64_t>(1e-300)));
  CHECK(sketch.norm() == loaded<NormSketch>(stored_file("norm")).norm());
}

TEST_CASE("a failed write is reported, also if it fails only at the flush", "[stream]") {
  for (const std::size_t room : {0, 30, 100000}) {
    FullDisk disk(room);
    std::ostream out(&disk);
    CHECK_THROWS_WITH(NormSketch({0.5, 0.1}).save(out), ContainsSubstring("could not be written"));
  }
}

template <class T>
struct WatchedAllocator {
  using value_type = T;
  static inline std::size_t most_bytes = 0;
  T* allocate(std::size_t count) {
    most_bytes = std::max(most_bytes, count * sizeof(T));
    return std::allocator<T>().allocate(count);
  }
  void deallocate(T* array, std::size_t count) { std::allocator<T>().deallocate(array, count); }
  bool operator==(const WatchedAllocator&) const = default;
};

TEMPLATE_TEST_CASE("arrays of each scalar type are stored, and a false length allocates little",
                   "[stream]", float, double, std::complex<float>, std::complex<double>) {
  constexpr auto scalar = detail::stored_scalar<TestType>;
  std::vector<TestType> values(20000, TestType(0.25));
  values[0] = TestType(-2);
  std::stringstream stream;
  detail::StoredWriter writer(stream, "save", StoredKind::least_squares, scalar,
                              std::array<std::uint64_t, 1>{values.size()});
  writer.array<TestType>({});
  writer.array<TestType>(values);
  writer.array<TestType>(values);
  // −2 is C0 00 … in both IEEE formats, so its last stored byte is C0.
  CHECK(stream.str().at(32 + sizeof(detail::RealOf<TestType>) - 1) == '\xC0');

  detail::StoredReader reader(stream, "load", StoredKind::least_squares, scalar, 1);
  CHECK(reader.array<std::vector<TestType>>(0).empty());
  CHECK((reader.array<std::vector<TestType>>(reader.field(0)) == values));
  using Watched = std::vector<TestType, WatchedAllocator<TestType>>;
  CHECK_THROWS_WITH(reader.array<Watched>(~0ULL), ContainsSubstring("truncated"));
  CHECK(WatchedAllocator<TestType>::most_bytes <=
        2 * values.size() * sizeof(TestType) + detail::stored_piece);
}

}  // namespace stored_format_test
