#include "fit/output/whole_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <system_error>

#include "fit/input/error.hpp"
#include "fit/input/file.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

namespace fs = std::filesystem;

/// The kernel gives up on a chain of symbolic links at the same length.
constexpr int most_links = 40;

/// Where the links lead, even if nothing is there yet.
fs::path target_of(fs::path path) {
  std::error_code error;
  for (int i = 0; i < most_links && fs::is_symlink(path, error); ++i) {
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  return path.has_parent_path() ? path : "." / path;
}

fs::file_status status_of(const std::string& path) {
  std::error_code ignored;
  return fs::status(path, ignored);
}

mode_t mode_for(const fs::file_status& status) {
  if (fs::exists(status)) return static_cast<mode_t>(status.permissions());
  const mode_t mask = umask(0);
  umask(mask);
  return 0666U & ~mask;
}

}  // namespace

void check_writable(const std::string& path) {
  const fs::file_status status = status_of(path);
  int error = 0;
  if (access(path.c_str(), W_OK) != 0 && (errno != ENOENT || path.empty())) error = errno;
  if (!fs::is_other(status) && access(target_of(path).parent_path().c_str(), W_OK) != 0) {
    error = errno;
  }
  if (fs::is_directory(status)) error = EISDIR;
  if (error != 0) fail(printable(path), ": ", std::generic_category().message(error));
}

void write_whole_file(const std::string& path, std::string_view content) {
  check_writable(path);
  const fs::file_status status = status_of(path);
  if (fs::is_other(status)) {
    File(open(path.c_str(), O_WRONLY | O_CLOEXEC), path).write(content.data(), content.size());
    return;
  }
  const fs::path target = target_of(path);
  std::string draft = (target.parent_path() / ".sketchls-XXXXXX").string();
  const File file(mkstemp(draft.data()), path);
  try {
    file.write(content.data(), content.size());
    fchmod(file.descriptor(), mode_for(status));  // Some file systems have no permissions.
    if (fsync(file.descriptor()) != 0 || std::rename(draft.c_str(), target.c_str()) != 0) {
      file.fail_with_errno();
    }
  } catch (const FileError&) {
    unlink(draft.c_str());
    throw;
  }
}

}  // namespace fit
