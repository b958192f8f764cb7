// Compiling the solvers once for a whole program.
//
// A public template only takes views of its arguments, and then calls an entry point that depends
// on nothing but the scalar type. Where SKETCHLS_COMPILED is defined, a file declares those entry
// points and leaves them to the one that includes <sketchls/implementation.hpp>.
#pragma once

#include <complex>

// The scalar types that are compiled once, as a sum of 1 for float, 2 for double, 4 for complex
// float and 8 for complex double. The others stay header-only.
#ifndef SKETCHLS_COMPILED_SCALARS
#define SKETCHLS_COMPILED_SCALARS 15
#endif

// The same for the types whose entry points this file declares, and for those that it defines.
#ifdef SKETCHLS_COMPILED
#define SKETCHLS_DETAIL_DECLARED SKETCHLS_COMPILED_SCALARS
#else
#define SKETCHLS_DETAIL_DECLARED 0
#endif
#ifndef SKETCHLS_DETAIL_DEFINED
#define SKETCHLS_DETAIL_DEFINED 0
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names of templates and types
#define SKETCHLS_DETAIL_INSTANCE(name, T) template decltype(name<T>) name<T>;
// NOLINTEND(bugprone-macro-parentheses)

#if SKETCHLS_DETAIL_DEFINED & 1
#define SKETCHLS_DETAIL_FOR_FLOAT(name) SKETCHLS_DETAIL_INSTANCE(name, float)
#elif SKETCHLS_DETAIL_DECLARED & 1
#define SKETCHLS_DETAIL_FOR_FLOAT(name) extern SKETCHLS_DETAIL_INSTANCE(name, float)
#else
#define SKETCHLS_DETAIL_FOR_FLOAT(name)
#endif

#if SKETCHLS_DETAIL_DEFINED & 2
#define SKETCHLS_DETAIL_FOR_DOUBLE(name) SKETCHLS_DETAIL_INSTANCE(name, double)
#elif SKETCHLS_DETAIL_DECLARED & 2
#define SKETCHLS_DETAIL_FOR_DOUBLE(name) extern SKETCHLS_DETAIL_INSTANCE(name, double)
#else
#define SKETCHLS_DETAIL_FOR_DOUBLE(name)
#endif

#if SKETCHLS_DETAIL_DEFINED & 4
#define SKETCHLS_DETAIL_FOR_COMPLEX_FLOAT(name) SKETCHLS_DETAIL_INSTANCE(name, std::complex<float>)
#elif SKETCHLS_DETAIL_DECLARED & 4
#define SKETCHLS_DETAIL_FOR_COMPLEX_FLOAT(name) \
  extern SKETCHLS_DETAIL_INSTANCE(name, std::complex<float>)
#else
#define SKETCHLS_DETAIL_FOR_COMPLEX_FLOAT(name)
#endif

#if SKETCHLS_DETAIL_DEFINED & 8
#define SKETCHLS_DETAIL_FOR_COMPLEX_DOUBLE(name) \
  SKETCHLS_DETAIL_INSTANCE(name, std::complex<double>)
#elif SKETCHLS_DETAIL_DECLARED & 8
#define SKETCHLS_DETAIL_FOR_COMPLEX_DOUBLE(name) \
  extern SKETCHLS_DETAIL_INSTANCE(name, std::complex<double>)
#else
#define SKETCHLS_DETAIL_FOR_COMPLEX_DOUBLE(name)
#endif

/// Marks an entry point: a function template that is not overloaded, and whose one parameter is the
/// scalar type.
#define SKETCHLS_DETAIL_REAL_ENTRY_POINT(name) \
  SKETCHLS_DETAIL_FOR_FLOAT(name) SKETCHLS_DETAIL_FOR_DOUBLE(name) static_assert(true)
#define SKETCHLS_DETAIL_ENTRY_POINT(name) \
  SKETCHLS_DETAIL_FOR_COMPLEX_FLOAT(name) \
  SKETCHLS_DETAIL_FOR_COMPLEX_DOUBLE(name) SKETCHLS_DETAIL_REAL_ENTRY_POINT(name)
