#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <limits>

#include "expect.hpp"
#include "fit/output/csv.hpp"
#include "fit/output/json.hpp"
#include "fit/output/progress_bar.hpp"
#include "fit/output/whole_file.hpp"
#include "table_support.hpp"

namespace output_test {

using namespace support;
using fit::Json;
namespace fs = std::filesystem;

TEST_CASE("text stays text in JSON, and numbers keep every bit") {
  const Json json = Json::object(
      {{"a\"\\", Json::string("\n\x1b\xFFé")},
       {"b", Json::array({Json::number(0.1 + 0.2), Json::number(~std::uint64_t{0}), Json(),
                          Json::number(std::numeric_limits<double>::infinity()),
                          Json::boolean(true), Json::array({})})}});
  CHECK(json.text() ==
        R"({"a\"\\": "\n\u001b\ufffdé", )"
        R"("b": [0.30000000000000004, 18446744073709551615, null, null, true, []]})");
}

TEST_CASE("a CSV cell is never a formula and never splits") {
  Names cells;
  for (const char* text : {"g=a", "a,\"b\"", "=1+1", " @x", "-2", "+a", "\tb", "＝1", "a;=1"}) {
    cells.push_back(fit::csv_text(text));
  }
  expect_names(cells, {"g=a", R"("a,""b""")", R"("'=1+1")", R"("' @x")", R"("'-2")", R"("'+a")",
                       "\"'\tb\"", R"("'＝1")", R"("a;=1")"});
  CHECK(fit::csv_number(-1e-300) == "-1e-300");
}

TEST_CASE("an output file is replaced through its link and keeps its permissions") {
  const Scratch scratch;
  const std::string path = scratch.write("old");
  fs::permissions(path, fs::perms{0640});
  fs::create_symlink("in", scratch.path("link"));
  fit::write_whole_file(scratch.path("link"), "new");
  CHECK(content_of(path) == "new");
  CHECK(fs::is_symlink(scratch.path("link")));
  CHECK(fs::status(path).permissions() == fs::perms{0640});
  expect_words(error_from([&] { fit::check_writable(scratch.path("no/out")); }), {"No such"});
  expect_words(error_from([&] { fit::check_writable(scratch.path()); }), {"directory"});
}

TEST_CASE("a write that fails leaves the old file and nothing else") {
  const Scratch scratch;
  const std::string path = scratch.write("old");
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{4, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string error = error_from([&] { fit::write_whole_file(path, "far too long"); });
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  expect_words(error, {"too large"});
  CHECK(content_of(path) == "old");
  CHECK(std::distance(fs::directory_iterator(scratch.path()), {}) == 1);
}

void draw_half(const std::string& path, std::chrono::hours delay) {
  std::FILE* out = fdopen(open(path.c_str(), O_WRONLY | O_NOCTTY), "w");
  REQUIRE(out != nullptr);
  fit::ProgressBar("reading", out, delay)(1, 2);
  std::fputs("|", out);
  std::fclose(out);
}

TEST_CASE("the progress bar shows only on a terminal, after its delay, and is erased") {
  const Scratch scratch;
  draw_half(scratch.write(""), std::chrono::hours(0));
  CHECK(content_of(scratch.path("in")) == "|");

  const fit::File master(posix_openpt(O_RDWR | O_NOCTTY), "terminal");
  REQUIRE((grantpt(master.descriptor()) == 0 && unlockpt(master.descriptor()) == 0));
  const std::string terminal = ptsname(master.descriptor());
  const fit::File keep_open(open(terminal.c_str(), O_WRONLY | O_NOCTTY), terminal);
  draw_half(terminal, std::chrono::hours(1));
  draw_half(terminal, std::chrono::hours(0));
  const std::string wanted = "|\rreading [###############...............] 50%\x1b[K\r\x1b[K|";
  // The padding makes sure that the read returns even if the bar drew nothing.
  std::string screen(wanted.size(), ' ');
  keep_open.write(screen.data(), screen.size());
  screen.resize(master.read(screen.data(), screen.size()));
  CHECK(screen == wanted);
}

}  // namespace output_test
