// Replays the fuzzers' seeds and findings, so that they run in every build.
#include "fuzz/targets.hpp"
#include "support/catch.hpp"

namespace fuzz_corpus_test {

void replay(const std::string& folder, void (*target)(std::string_view)) {
  int inputs = 0;
  for (const auto& entry : std::filesystem::directory_iterator(SKETCHLS_FUZZ_CORPUS + folder)) {
    INFO(entry.path());
    CHECK_NOTHROW(target(support::content_of(entry.path())));
    ++inputs;
  }
  CHECK(inputs > 0);
}

TEST_CASE("each input in the fuzz corpus is read soundly or refused") {
  replay("/table", fuzz::table);
  replay("/matrix_market", fuzz::matrix_market);
  replay("/formula", fuzz::formula);
  replay("/libsvm", fuzz::libsvm);
  replay("/npy", fuzz::npy);
}

}  // namespace fuzz_corpus_test
