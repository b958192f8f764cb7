// The words whose counts differ most between two texts, in memory that does not grow with them.
// Usage: word_differences FIRST.txt SECOND.txt
#include <cctype>
#include <cstdint>
#include <exception>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <map>
#include <sketchls/turnstile/heavy_hitters.hpp>
#include <sketchls/turnstile/string_key.hpp>
#include <stdexcept>
#include <string>

// Calls visit(word) for each run of letters, in lower case. Bytes outside ASCII end a word.
void for_each_word(const std::string& path, const auto& visit) {
  std::ifstream text(path, std::ios::binary);
  std::string word;
  while (text) {
    const int c = text.get();
    if (std::isalpha(c) != 0) {
      word += static_cast<char>(std::tolower(c));
    } else if (!word.empty()) {
      visit(word);
      word.clear();
    }
  }
  if (!text.eof()) throw std::runtime_error("cannot read " + path);
}

int main(int argc, char** argv) try {
  using sketchls::string_key;
  if (argc != 3) throw std::invalid_argument("usage: word_differences FIRST.txt SECOND.txt");

  sketchls::HeavyHitters difference({.epsilon = 0.1});
  for_each_word(argv[1], [&](const std::string& word) { difference.update(string_key(word), 1); });
  for_each_word(argv[2], [&](const std::string& word) { difference.update(string_key(word), -1); });
  const auto top = difference.list();

  // The sketch knows only keys, so a second pass finds their spelling.
  std::map<std::uint64_t, std::string> spelling;
  for (const auto& item : top) spelling[item.key] = "?";
  for (const char* path : {argv[1], argv[2]}) {
    for_each_word(path, [&](const std::string& word) {
      if (spelling.contains(string_key(word))) spelling[string_key(word)] = word;
    });
  }
  for (const auto& [key, estimate] : top) {
    std::cout << std::showpos << std::setw(8) << estimate << "  " << spelling[key] << '\n';
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
