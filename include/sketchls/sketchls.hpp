// All of sketchls except <sketchls/mpi.hpp>.
#pragma once

#include <sketchls/core/accuracy.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/version.hpp>
