#include <random>

#include "expect.hpp"
#include "table_support.hpp"

namespace table_lookahead_test {

using namespace support;

TEST_CASE("a long table is read alike wherever it is cut among the threads") {
  // With odds of 1 in 2 most cuts fall inside quotes, and with 1 in 5,000 few do.
  for (const unsigned odds : {2U, 5000U}) {
    std::mt19937 random(odds);
    std::string text = "x,remark,g,y\n";
    std::size_t line = 2;
    Values x;
    Values y;
    for (std::size_t i = 0; i < 90'000; ++i, ++line) {
      const bool late_level = i > 70'000 && i % 3 == 0;
      const bool gap = random() % 97 == 0;
      const bool broken = random() % odds == 0;
      text += fit::concat(gap ? "NA" : fit::concat(i, ".5"), ",",
                          broken ? "\"\n1,in quotes,a,1\n2,\"\"\"" : "-", ",",
                          late_level ? "b" : "a", ",", i % 11, i % 2 == 0 ? "\n" : "\r\n");
      line += broken ? 2 : 0;
      if (random() % 501 == 0) {
        text += '\n';
        ++line;
      }
      if (gap) continue;
      x.insert(x.end(), {static_cast<double>(i) + 0.5, late_level ? 1.0 : 0.0});
      y.push_back(static_cast<double>(i % 11));
    }
    const fit::TableOptions options{.response = "y", .exclude = {"remark"}, .stream = odds == 2};
    const Design design = design_of(text, options);
    CHECK((design.x == x));
    CHECK((design.y == y));
    expect_words(table_error(text + "1,-,a,one\n2,-,a,2\n", options),
                 {fit::concat("line ", line, ":").c_str()});
  }
}

}  // namespace table_lookahead_test
