// The release number. CMake reads it from here.
#pragma once

#define SKETCHLS_VERSION_MAJOR 0
#define SKETCHLS_VERSION_MINOR 3
#define SKETCHLS_VERSION_PATCH 0
