// Compiles the file that SKETCHLS_DETAIL_LOOPS names once for each instruction set. That file
// includes nothing, and puts its code in namespace sketchls::detail::SKETCHLS_DETAIL_SET.

#define SKETCHLS_DETAIL_SET SKETCHLS_DETAIL_BASELINE
#include SKETCHLS_DETAIL_LOOPS
#undef SKETCHLS_DETAIL_SET

#undef SKETCHLS_DETAIL_LOOPS
