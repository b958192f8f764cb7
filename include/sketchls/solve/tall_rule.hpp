// Forwards to the header below, for programs that include it by this name.
#pragma once

#include <sketchls/solve/refine/tall_rule.hpp>
