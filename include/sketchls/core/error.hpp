// How errors leave the library: as exceptions, or printed before an abort where there are none.
#pragma once

#include <concepts>
#include <cstdio>
#include <cstdlib>
#include <locale>
#include <ostream>
#include <sketchls/core/build.hpp>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace sketchls::inline SKETCHLS_ABI::detail {

// Signs for messages, as the bytes of their UTF-8. MSVC would read the signs themselves in the
// system's code page.
inline constexpr const char* times_sign = "\xC3\x97";
inline constexpr const char* squared_sign = "\xC2\xB2";
inline constexpr const char* adjoint_sign = "\xE1\xB4\xB4";
inline constexpr const char* dot_sign = "\xC2\xB7";

template <class T>
concept Printable = requires(std::ostream& out, const T& value) { out << value; };

/// Throws Error with the message "sketchls::<caller>: <parts…>".
template <std::derived_from<std::exception> Error = std::invalid_argument, Printable... Parts>
SKETCHLS_DETAIL_COLD [[noreturn]] void fail(std::string_view caller, Parts... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  message << "sketchls::" << caller << ": ";
  (message << ... << parts);
#if SKETCHLS_DETAIL_EXCEPTIONS
  throw Error(message.str());
#else
  std::fprintf(stderr, "%s\n", message.str().c_str());
  std::abort();
#endif
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
