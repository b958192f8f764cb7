// Forwards to core/solution.hpp.
#pragma once

#include <sketchls/core/solution.hpp>
