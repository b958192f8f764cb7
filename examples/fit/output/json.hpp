// JSON values, built from the inside out.
#pragma once

#include <concepts>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace fit {

/// Always valid JSON: text can enter only as a string.
class Json {
 public:
  using Member = std::pair<std::string, Json>;

  /// null.
  Json() = default;

  /// Malformed UTF-8 becomes U+FFFD.
  [[nodiscard]] static Json string(std::string_view text);

  /// The shortest digits that read back as the same double; null for NaN and Inf.
  [[nodiscard]] static Json number(double value);

  template <std::integral Integer>
  [[nodiscard]] static Json number(Integer value) {
    return Json(std::to_string(value));
  }

  [[nodiscard]] static Json boolean(bool value) { return Json(value ? "true" : "false"); }
  [[nodiscard]] static Json array(const std::vector<Json>& items);

  /// Keeps the order of the members.
  [[nodiscard]] static Json object(const std::vector<Member>& members);

  /// On one line.
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  explicit Json(std::string text) : text_(std::move(text)) {}

  std::string text_ = "null";
};

}  // namespace fit
