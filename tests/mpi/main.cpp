// main() for the MPI tests. Every rank runs every test, and the launcher fails if any rank does.
#include <mpi.h>

#include <vector>

#define CATCH_CONFIG_RUNNER
#include "support/catch.hpp"

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  // Catch2 3 may otherwise give each rank its own order of tests.
  std::vector<const char*> arguments(argv, argv + argc);
  arguments.insert(arguments.end(), {"--order", "decl"});
  const int status = Catch::Session().run(static_cast<int>(arguments.size()), arguments.data());
  MPI_Finalize();
  return status;
}
