#include "fit/matrix/npy.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>

#include "expect.hpp"
#include "npy_support.hpp"
#include "pipe.hpp"
#include "table_support.hpp"

namespace npy_test {

using namespace support;

Values loaded(const std::string& path) {
  fit::NpyFile file(path);
  const double* values = file.load();
  return {values, values + file.rows() * file.cols() * (file.is_complex() ? 2 : 1)};
}

Values npy_values(const std::string& bytes) { return loaded(Scratch().write(bytes)); }

std::string npy_error(const std::string& bytes) {
  return error_from([&] { npy_values(bytes); });
}

template <class T>
void expect_type(const std::string& type, const Values& values, const std::string& shape = "4,") {
  for (const char order : {'<', '>'}) {
    INFO(order << type);
    expect_values(npy_values(npy_header(order + type, shape) + packed<T>(values, order)), values);
  }
}

TEST_CASE("every .npy number type is read in both byte orders") {
  expect_type<std::uint8_t>("b1", {1, 0, 0, 1});
  expect_type<std::int8_t>("i1", {-128, -1, 0, 127});
  expect_type<std::int16_t>("i2", {-32768, -1, 258, 32767});
  expect_type<std::int32_t>("i4", {-0x1p31, -1, 258, 0x1p30});
  expect_type<std::int64_t>("i8", {-0x1p63, -1, 258, 0x1p53});
  expect_type<std::uint8_t>("u1", {0, 1, 128, 255});
  expect_type<std::uint16_t>("u2", {0, 1, 258, 65535});
  expect_type<std::uint32_t>("u4", {0, 1, 258, 0x1p31});
  expect_type<std::uint64_t>("u8", {0, 1, 258, 0x1p63});
  expect_type<float>("f4", {-1.5, 0, 0x1p100, 3});
  expect_type<double>("f8", {-1.1, 0, 1e300, 3});
  expect_type<float>("c8", {1, -2, 3, 4.5}, "2,");
  expect_type<double>("c16", {1, -2, 3, 4.1}, "1, 2");
  expect_values(npy_values(npy_header(">f2", "5,") +
                           packed<std::uint16_t>({0x3C00, 0xC100, 1, 0x7BFF, 0x7C00}, '>')),
                {1, -2.5, 0x1p-24, 65504, std::numeric_limits<double>::infinity()});
}

TEST_CASE(".npy versions, unaligned data and pipes give the same values") {
  Values values(70'000);
  std::iota(values.begin(), values.end(), 0);
  for (const char version : {'\1', '\2', '\3'}) {
    const std::string bytes = npy_header("<f4", "35000, 2", false, version) + packed<float>(values);
    CHECK((npy_values(bytes) == values && loaded(Pipe(bytes).path()) == values));
  }
  const std::string type = std::endian::native == std::endian::little ? "<f8" : ">f8";
  for (const std::size_t shift : {0, 3}) {
    const Scratch scratch;
    const std::string path =
        scratch.write(npy_header(type, "2L,", false, 1, shift) + packed<double>({1, 2}, type[0]));
    CHECK(fit::NpyFile(path).is_mappable() == (shift == 0));
    expect_values(loaded(path), {1, 2});
  }
}

TEST_CASE("a block of .npy rows comes in the order of the file") {
  const std::string data = packed<float>({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12});
  const auto last_rows = [&](const std::string& start, std::size_t size) {
    const fit::NpyFile file(Scratch().write(start + data));
    Values block(size);
    file.read_rows(1, 2, block.data());
    expect_words(error_from([&] { file.read_rows(2, 2, block.data()); }), {"cannot read"});
    return block;
  };
  expect_values(last_rows(npy_header("<f4", "3, 4"), 8), {5, 6, 7, 8, 9, 10, 11, 12});
  expect_values(last_rows(npy_header("<f4", "3, 4", true), 8), {2, 3, 5, 6, 8, 9, 11, 12});
  expect_values(last_rows(npy_header("<c8", "3, 2", true), 8), {3, 4, 5, 6, 9, 10, 11, 12});
}

TEST_CASE("a wrong .npy file is refused before memory is set aside") {
  const std::string whole = npy_header("<f8", "2,") + packed<double>({1, 2});
  for (std::size_t size = 6; size < whole.size(); ++size) {
    expect_words(npy_error(whole.substr(0, size)), {"truncated"});
  }
  expect_words(npy_error(whole + '\0'), {"more data"});
  expect_words(npy_error(npy_header("<f4", "1000000000, 1000")), {"truncated"});
  expect_words(error_from([] { loaded(Pipe(npy_header("<f4", "1000000000, 1000")).path()); }),
               {"truncated"});
  expect_words(npy_error(npy_header("<f8", "4294967296, 4294967296")), {"too large"});
  expect_words(npy_error(npy_header("<f8", "99999999999, 0")), {"empty"});
  expect_words(npy_error(npy_header("<f8", "-1,")), {"not a size"});
  expect_words(npy_error(npy_header("<f8", "1, 1, 1")), {"3 dimensions"});
  expect_words(npy_error(npy_header("|O", "1,")), {"\"|O\"", "astype"});
  expect_words(npy_error(npy_header("<f8", "1,", false, 4)), {"version 4"});
  expect_words(npy_error("\x93NUMPY\2\1\xFF\xFF\xFF\xFF"), {"limit"});
  expect_words(npy_error("PK\3\4"), {".npz"});
}

}  // namespace npy_test
