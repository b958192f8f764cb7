// The child of a fork() has none of its parent's threads.
#if __has_include(<sys/wait.h>)
#include <sys/wait.h>
#include <unistd.h>

#include <sketchls/solve/lstsq.hpp>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace fork_test {

/// Whether a child process finds the condition true. One that hangs is ended by its alarm.
template <class Condition>
bool holds_in_child(const Condition& condition) {
  constexpr unsigned patience = 60;  // seconds
  const pid_t child = fork();
  if (child == 0) {
    alarm(patience);
    _exit(condition() ? 0 : 1);
  }
  int status = -1;
  return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

TEST_CASE("a forked child, and its own child, get the parent's x", "[core]") {
  const support::Dense<double> A = support::normal(20000, 20, 1);
  const support::Dense<double> b = support::normal(20000, 1, 2);
  const auto solve = [&](int threads) {
    sketchls::detail::Backoff::current() = {};  // on a busy machine it would use no threads
    return sketchls::lstsq(A, b, {.threads = threads}).x;
  };
  const support::Dense<double> wanted = solve(3);
  const auto agrees = [&] { return solve(0) == wanted && solve(3) == wanted; };
  CHECK(holds_in_child([&] { return agrees() && holds_in_child(agrees); }));
  CHECK(agrees());
}

}  // namespace fork_test
#endif
