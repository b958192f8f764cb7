#include "expect.hpp"
#include "market_support.hpp"
#include "pipe.hpp"
#include "table_support.hpp"

namespace matrix_market_test {

using namespace support;

std::string with_banner(const std::string& rest) { return "%%MatrixMarket matrix " + rest; }

Values market_values(const std::string& rest) {
  return dense_of(fit::read_matrix_market(Scratch().write(with_banner(rest))));
}

std::string market_error(const std::string& rest) {
  return error_from([&] { market_values(rest); });
}

TEST_CASE("Matrix Market symmetries are filled in") {
  expect_values(market_values("array real symmetric\n2 2\n1\n2\n3\n"), {1, 2, 2, 3});
  expect_values(market_values("array real skew-symmetric\n2 2\n5\n"), {0, 5, -5, 0});
  expect_values(market_values("array complex hermitian\n2 2\n1 0\n2 3\n4 0\n"),
                {1, 0, 2, 3, 2, -3, 4, 0});
  expect_values(market_values("coordinate pattern symmetric\n2 2 2\n1 2\n2 2\n"), {0, 1, 1, 1});
  expect_values(market_values("Coordinate REAL general\r%\r\r 1 2 2\r1\t2 +1.5D1\r1 2 1 % twice"),
                {0, 16});
}

TEST_CASE("a wrong Matrix Market file is refused with its line") {
  expect_words(market_error("array quaternion general\n"), {"line 1", "quaternion", "complex"});
  expect_words(market_error("array real symmetric\n2 3\n"), {"line 2", "symmetric"});
  expect_words(market_error("array real general\n1 1\n1,500\n"), {"line 3", "1,500"});
  expect_words(market_error("array real general\n1 1\nnan\n"), {"line 3", "finite"});
  expect_words(market_error("array real general\n1 1\n1 2\n"), {"line 3", "unexpected"});
  expect_words(market_error("array real general\n1 1\n1\n2\n"), {"line 4", "more entries"});
  expect_words(market_error("coordinate real general\n2 2 1\n0 1 1\n"), {"line 3", "1 to 2"});
  expect_words(market_error("coordinate real general\n2 2 1\n1 3 1\n"), {"column index"});
  expect_words(market_error("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n"), {"both"});
}

TEST_CASE("a Matrix Market file cut anywhere before its last line end is an error") {
  const std::string whole = "array real general\n12 1\n" + repeated("1.25e+01\n", 12);
  for (std::size_t size = 0; size + 1 < whole.size(); ++size) {
    CHECK(market_error(whole.substr(0, size)) != "no error");
  }
  expect_values(market_values(whole.substr(0, whole.size() - 1)), Values(12, 12.5));
}

TEST_CASE("declared Matrix Market sizes set no memory aside") {
  const std::string large = "array real general\n30000 30000\n1\n";
  expect_words(market_error(large), {"line 2", "cannot hold"});
  expect_words(error_from([&] { return fit::read_matrix_market(Pipe(with_banner(large)).path()); }),
               {"ends after 1 of"});
  expect_words(market_error("array real general\n2000000000 2000000000\n"), {"limit"});
  expect_words(market_error("coordinate real general\n99999999999999999999 1 0\n"), {"2147483647"});
}

}  // namespace matrix_market_test
