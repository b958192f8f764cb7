#include "fit/input/formats.hpp"

#include <algorithm>
#include <cstddef>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

using std::string_view_literals::operator""sv;

constexpr std::string_view stata_file = "a Stata file; save it as CSV with `export delimited`";
constexpr std::string_view excel_file = "an Excel spreadsheet; save it as CSV";
constexpr std::string_view spss_file = "an SPSS file; save it as CSV";
constexpr std::string_view sas_file = "a SAS file; save it as CSV with PROC EXPORT";
constexpr std::string_view r_file =
    "an R data file (.rds or .RData); save the table with write.csv";
constexpr std::string_view parquet_file = "a Parquet file; save it as CSV";
constexpr std::string_view arrow_file = "an Arrow or Feather file; save it as CSV";
constexpr std::string_view hdf5_file =
    "an HDF5 or NetCDF file; save the table as CSV, or X and y as .npy files";
constexpr std::string_view bzip2_file =
    "compressed with bzip2; pipe it through bzcat and name the file -";
constexpr std::string_view pickle_file = "a Python pickle; save the table as CSV";

/// The bytes that mark a kind of file, and what is said of it.
struct Magic {
  std::string_view bytes;
  std::string_view what;
  std::size_t offset = 0;
};

/// No table starts with any of these.
constexpr Magic signatures[] = {
    {"\x1F\x8B", "compressed with gzip twice; unpack it once"},
    {"\x1F\x9D", "packed by compress; pipe it through zcat and name the file -"},
    {"\x28\xB5\x2F\xFD", "compressed with zstd; pipe it through zstdcat and name the file -"},
    {"\xFD\x37zXZ", "compressed with xz; pipe it through xzcat and name the file -"},
    {"]\0\0"sv, "compressed with LZMA; pipe it through xzcat and name the file -"},
    {"\x04\x22\x4D\x18", "compressed with LZ4; pipe it through lz4cat and name the file -"},
    {"LZIP\x01", "compressed with lzip; pipe it through lzip -dc and name the file -"},
    {"7z\xBC\xAF\x27\x1C", "a 7-Zip archive; unpack it first"},
    {"Rar!\x1A\x07", "a RAR archive; unpack it first"},
    {"ustar\0"sv, "a tar archive; unpack it first", 257},
    {"ustar  \0"sv, "a tar archive; unpack it first", 257},
    {"\xD0\xCF\x11\xE0", excel_file},
    {"<stata_dta>", stata_file},
    {"$FL2@", spss_file},
    {"$FL3@", spss_file},
    {"\xC2\xEA\x81\x60\xB3\x14\x11\xCF", sas_file, 12},
    {"HEADER RECORD*******LIB", sas_file},
    {"RDX3\n", r_file},
    {"RDX2\n", r_file},
    {"X\n\0\0\0"sv, r_file},
    {"\xFF\xFF\xFF\xFF", arrow_file},
    {"Obj\x01", "an Avro file; save it as CSV"},
    {"\x89HDF", hdf5_file},
    {"CDF\x01", hdf5_file},
    {"CDF\x02", hdf5_file},
    {"CDF\x05", hdf5_file},
    {"MATLAB 5.0 MAT-file", "a MATLAB file; save the table with writematrix"},
    {"MATLAB 7.3 MAT-file", "a MATLAB file; save the table with writematrix"},
    {"SQLite format 3", "an SQLite database; save the table as CSV"},
    {"\x80\x02", pickle_file},
    {"\x80\x03", pickle_file},
    {"\x80\x04", pickle_file},
    {"\x80\x05", pickle_file},
    {"%PDF-", "a PDF document; save the table as CSV"},
    {"\x93NUMPY",
     "a NumPy array, not text; give X and y as two .npy files that are not compressed"}};

/// A column could have one of these names, so they count only if binary data follow.
constexpr Magic word_signatures[] = {{"PAR1", parquet_file},
                                     {"PARE", parquet_file},
                                     {"FEA1", arrow_file},
                                     {"ARROW1", arrow_file},
                                     {"BZh", bzip2_file},
                                     {"ORC", "an ORC file; save it as CSV"},
                                     {"TDSm", "a LabVIEW TDMS file; export it as text"}};

/// Whether the first bytes hold a control character other than a tab or a line end.
bool starts_as_binary(std::string_view start) {
  constexpr std::size_t bytes_to_judge = 16;
  return std::ranges::any_of(start.substr(0, bytes_to_judge), [](char c) {
    return static_cast<unsigned char>(c) < ' ' && c != '\t' && c != '\n' && c != '\r';
  });
}

/// "BZh", a digit for the level of compression, and the mark of a block.
bool is_bzip2(std::string_view start) {
  return start.size() > 4 && start.starts_with("BZh") && start.substr(4).starts_with("1AY");
}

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
  return "a zip or .npz archive; unpack it first";
}

}  // namespace

std::optional<std::string_view> foreign_format(std::string_view start) {
  for (const auto& [bytes, what, offset] : signatures) {
    if (start.size() > offset && start.substr(offset).starts_with(bytes)) return what;
  }
  for (const Magic& word : word_signatures) {
    if (start.starts_with(word.bytes) && starts_as_binary(start)) return word.what;
  }
  if (is_bzip2(start)) return bzip2_file;
  if (is_old_stata(start)) return stata_file;
  if (start.starts_with("PK\x03\x04")) return kind_of_zip(start);
  return std::nullopt;
}

}  // namespace fit
