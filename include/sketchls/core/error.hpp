// How errors leave the library: as exceptions, or printed before an abort where there are none.
#pragma once

#include <concepts>
#include <cstdio>
#include <cstdlib>
#include <locale>
#include <ostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
#define SKETCHLS_DETAIL_EXCEPTIONS 1
#else
#define SKETCHLS_DETAIL_EXCEPTIONS 0
#endif

namespace sketchls::detail {

template <class T>
concept Printable = requires(std::ostream& out, const T& value) { out << value; };

/// Throws Error with the message "sketchls::<caller>: <parts…>".
template <std::derived_from<std::exception> Error = std::invalid_argument, Printable... Parts>
[[noreturn]] void fail(std::string_view caller, Parts... parts) {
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

}  // namespace sketchls::detail
