// Forwards to the header below, for programs that include it by this name.
#pragma once

#include <sketchls/model/centring/running_centre.hpp>
