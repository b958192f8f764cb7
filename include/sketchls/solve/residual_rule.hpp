// Forwards to solve/refine/residual_rule.hpp.
#pragma once

#include <sketchls/solve/refine/residual_rule.hpp>
