#include "fit/input/file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "fit/input/error.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

/// Repeats step(bytes done) until `bytes` have moved or it moves none.
template <class Step>
std::size_t transfer(const File& file, std::size_t bytes, const Step& step) {
  std::size_t done = 0;
  while (done < bytes) {
    const ssize_t moved = step(done);
    if (moved == 0) break;
    if (moved < 0 && errno != EINTR) file.fail_with_errno();
    if (moved > 0) done += static_cast<std::size_t>(moved);
  }
  return done;
}

std::size_t physical_memory() {
  return static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) *
         static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

}  // namespace

File::File(int descriptor, std::string_view name)
    : descriptor_(descriptor), name_(printable(name)) {
  if (descriptor_ < 0) fail_with_errno();
}

File File::open(const std::string& path) {
  if (path == "-") return {dup(STDIN_FILENO), "standard input"};
  return {::open(path.c_str(), O_RDONLY | O_CLOEXEC), path};
}

File File::temporary() {
  const char* chosen = std::getenv("TMPDIR");
  const std::string folder = chosen != nullptr && *chosen != '\0' ? chosen : "/var/tmp";
  const std::string name = concat("a temporary file in ", folder, " (TMPDIR sets the folder)");
  std::string path = folder + "/sketchls-XXXXXX";
  File file(mkstemp(path.data()), name);
  unlink(path.c_str());
  return file;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::optional<std::size_t> File::size() const {
  struct stat status{};
  if (fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return static_cast<std::size_t>(status.st_size);
}

std::size_t File::read(void* into, std::size_t bytes) const {
  return transfer(*this, bytes, [&](std::size_t done) {
    return ::read(descriptor_, static_cast<char*>(into) + done, bytes - done);
  });
}

void File::read_at(std::size_t offset, void* into, std::size_t bytes) const {
  const std::size_t moved = transfer(*this, bytes, [&](std::size_t done) {
    return pread(descriptor_, static_cast<char*>(into) + done, bytes - done,
                 static_cast<off_t>(offset + done));
  });
  if (moved < bytes) fail(name_, ": the file was truncated while it was being read");
}

void File::write(const void* from, std::size_t bytes) const {
  const std::size_t moved = transfer(*this, bytes, [&](std::size_t done) {
    return ::write(descriptor_, static_cast<const char*>(from) + done, bytes - done);
  });
  if (moved < bytes) fail(name_, ": no more can be written");
}

void File::fail_with_errno() const { fail(name_, ": ", std::generic_category().message(errno)); }

Mapping::Mapping(std::size_t rows, std::size_t columns) {
  if (rows == 0 || columns == 0) return;
  const bool fits = rows <= physical_memory() / sizeof(double) / columns;
  const std::size_t bytes = rows * columns * sizeof(double);
  void* pages = fits ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0)
                     : MAP_FAILED;
  if (pages == MAP_FAILED) fail("the data do not fit in memory; --stream reads them in blocks");
  pages_ = {pages, Unmap{bytes}};
#ifdef MADV_HUGEPAGE
  madvise(pages, bytes, MADV_HUGEPAGE);  // Only a hint: it saves most of the page faults.
#endif
}

Mapping::Mapping(const File& file, std::size_t bytes) {
  void* pages = mmap(nullptr, bytes, PROT_READ, MAP_PRIVATE, file.descriptor(), 0);
  if (pages == MAP_FAILED) {
    fail(file.name(), ": cannot be mapped into memory; --stream reads it in blocks");
  }
  pages_ = {pages, Unmap{bytes}};
}

void Mapping::Unmap::operator()(void* pages) const { munmap(pages, bytes); }

}  // namespace fit
