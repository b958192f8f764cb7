// The compiled part of sketchls. A program that defines SKETCHLS_COMPILED includes this header in
// one file, before any other header of sketchls, and builds that file with the flags of the others.
// CMake's target sketchls::compiled does so.
#pragma once

#ifdef SKETCHLS_DETAIL_ENTRY_POINT
#error "<sketchls/implementation.hpp> must come before the other headers of sketchls"
#endif

// The CMake target gives each scalar type a file of its own.
#ifndef SKETCHLS_DETAIL_DEFINED
#define SKETCHLS_DETAIL_DEFINED SKETCHLS_COMPILED_SCALARS
#endif

#include <sketchls/sketchls.hpp>
