#include "fit/output/json.hpp"

#include <algorithm>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {

Json Json::string(std::string_view text) {
  constexpr std::string_view hex = "0123456789abcdef";
  std::string json = "\"";
  while (!text.empty()) {
    const auto [value, bytes] = first_code_point(text);
    if (bytes == 0) {
      json += "\\ufffd";
    } else if (value == '\n' || value == '\r') {
      json += value == '\n' ? "\\n" : "\\r";
    } else if (is_control(value)) {
      json += {'\\', 'u', '0', '0', hex[value / 16], hex[value % 16]};
    } else {
      if (value == '"' || value == '\\') json += '\\';
      json += text.substr(0, bytes);
    }
    text.remove_prefix(std::max<std::size_t>(bytes, 1));
  }
  return Json(json + '"');
}

Json Json::number(double value) { return Json(format_number(value).value_or("null")); }

Json Json::array(const std::vector<Json>& items) {
  std::string json = "[";
  for (const Json& item : items) json.append(json.size() > 1 ? ", " : "").append(item.text_);
  return Json(json + ']');
}

Json Json::object(const std::vector<Member>& members) {
  std::string json = "{";
  for (const auto& [key, value] : members) {
    json.append(json.size() > 1 ? ", " : "").append(string(key).text_ + ": ").append(value.text_);
  }
  return Json(json + '}');
}

}  // namespace fit
