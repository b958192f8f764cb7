#include "fit/input/formats.hpp"

#include <utility>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

constexpr std::string_view stata_file = "a Stata file; save it as CSV with `export delimited`";
constexpr std::string_view excel_file = "an Excel spreadsheet; save it as CSV";

constexpr std::pair<std::string_view, std::string_view> signatures[] = {
    {"\x1F\x8B", "compressed with gzip twice; unpack it once"},
    {"\x28\xB5\x2F\xFD", "compressed with zstd; pipe it through zstdcat and name the file -"},
    {"\xFD\x37zXZ", "compressed with xz; pipe it through xzcat and name the file -"},
    {"BZh91AY", "compressed with bzip2; pipe it through bzcat and name the file -"},
    {"\xD0\xCF\x11\xE0", excel_file},
    {"<stata_dta>", stata_file},
    {"$FL2@", "an SPSS file; save it as CSV"},
    {"RDX3\n", "an R data file; save the table with write.csv"},
    {"RDX2\n", "an R data file; save the table with write.csv"},
    {"PAR1\x15", "a Parquet file; save it as CSV"},
    {"ARROW1", "an Arrow or Feather file; save it as CSV"},
    {"\x89HDF", "an HDF5 file; save the table as CSV, or X and y as .npy files"},
    {"SQLite format 3", "an SQLite database; save the table as CSV"},
    {"\x93NUMPY",
     "a NumPy array, not text; give X and y as two .npy files that are not compressed"}};

/// Before Stata 13: the version, the byte order and the file type.
bool is_old_stata(std::string_view start) {
  constexpr char first_version = 102;
  constexpr char last_version = 115;
  return start.size() > 2 && start[0] >= first_version && start[0] <= last_version &&
         (start[1] == 1 || start[1] == 2) && start[2] == 1;
}

/// By the names of its members.
std::string_view kind_of_zip(std::string_view start) {
  if (start.find("xl/") != npos || start.find("[Content_Types].xml") != npos) return excel_file;
  if (start.find("opendocument") != npos) return "an OpenDocument spreadsheet; save it as CSV";
  if (start.find(".npy") != npos) return "a NumPy .npz archive; save X and y as two .npy files";
  return "a zip archive; unpack it first";
}

}  // namespace

std::optional<std::string_view> foreign_format(std::string_view start) {
  for (const auto& [signature, what] : signatures) {
    if (start.starts_with(signature)) return what;
  }
  constexpr std::size_t tar_mark = 257;
  if (start.size() > tar_mark && start.substr(tar_mark).starts_with("ustar"))
    return "a tar archive; unpack it first";
  if (is_old_stata(start)) return stata_file;
  if (start.starts_with("PK\x03\x04")) return kind_of_zip(start);
  return std::nullopt;
}

}  // namespace fit
