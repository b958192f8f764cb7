// main() for an installation of Catch2 2.13 that has no compiled library.
#define CATCH_CONFIG_MAIN
#include "support/catch.hpp"
