// Forwards to solve/refine/tall_rule.hpp.
#pragma once

#include <sketchls/solve/refine/tall_rule.hpp>
