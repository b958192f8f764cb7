// Forwards to the header below, for programs that include it by this name.
#pragma once

#include <sketchls/turnstile/norm_sketch.hpp>
