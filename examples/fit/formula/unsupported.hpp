// Notation of R and its packages for models that this program does not fit.
#pragma once

#include "fit/formula/tokens.hpp"

namespace fit {

/// Throws with the name of the missing feature, if the formula asks for one. It runs before the
/// parser, which would stop at the first odd symbol and could only say what it expected there.
void reject_unsupported(const Tokens& tokens);

}  // namespace fit
