// Checks that the reader tests share. As functions they compile once, where a macro would not.
#pragma once

#include <initializer_list>
#include <string>
#include <vector>

#include "support/catch.hpp"

namespace support {

using Names = std::vector<std::string>;
using Values = std::vector<double>;

inline void expect_words(const std::string& message, std::initializer_list<const char*> words) {
  for (const char* word : words) CHECK_THAT(message, Catch::Matchers::ContainsSubstring(word));
}

inline void expect_values(const Values& found, const Values& wanted) { CHECK(found == wanted); }
inline void expect_names(const Names& found, const Names& wanted) { CHECK(found == wanted); }

}  // namespace support
