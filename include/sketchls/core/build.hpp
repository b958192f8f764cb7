// What the compiler and its flags offer, and the inline namespace that is named after that. A
// linker keeps one copy of each inline function, so without the namespace a file could be given
// code that was compiled for other instructions, without threads or without exceptions.
#pragma once

#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
#define SKETCHLS_DETAIL_EXCEPTIONS 1
#else
#define SKETCHLS_DETAIL_EXCEPTIONS 0
#endif

// clang-cl has GCC's attributes and builtins, but does not define __GNUC__.
#if defined(__GNUC__) || defined(__clang__)
#define SKETCHLS_DETAIL_GNU
#endif

// Marks a function that runs once in a solve at most, or leaves its work to the kernels. Optimising
// it for size costs no time that shows, and shortens every user's build.
#ifdef SKETCHLS_DETAIL_GNU
#define SKETCHLS_DETAIL_COLD [[gnu::cold]]
#else
#define SKETCHLS_DETAIL_COLD
#endif

// MSVC does not define __SSE2__.
#if defined(__SSE2__) || (defined(_M_X64) && !defined(_M_ARM64EC)) || \
    (defined(_M_IX86_FP) && _M_IX86_FP >= 2)
#define SKETCHLS_DETAIL_SSE2
#endif

// The bytes in the widest vector that the flags allow. GCC for Windows cannot align wider ones
// than 16 on the stack.
#if defined(_WIN32) && defined(__GNUC__) && !defined(__clang__)
#define SKETCHLS_DETAIL_REGISTER_BYTES 16
#elif defined(__AVX512F__)
#define SKETCHLS_DETAIL_REGISTER_BYTES 64
#elif defined(__AVX__)
#define SKETCHLS_DETAIL_REGISTER_BYTES 32
#else
#define SKETCHLS_DETAIL_REGISTER_BYTES 16
#endif

// Whether the kernels can use the vector extension of GCC and Clang. The front end of nvcc and
// nvc++ claims to be GCC but lacks the shuffles, and x86 without SSE2 has no registers for them.
// Defining SKETCHLS_VECTOR_BYTES as 16, 32 or 64 fixes the width, and 0 turns the extension off.
#if defined(SKETCHLS_VECTOR_BYTES)
#define SKETCHLS_DETAIL_EXTENSION_BYTES SKETCHLS_VECTOR_BYTES
#elif defined(__NVCC__) || defined(__EDG__) || (defined(__i386__) && !defined(__SSE2__))
#define SKETCHLS_DETAIL_EXTENSION_BYTES 0
#elif defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 12)
#define SKETCHLS_DETAIL_EXTENSION_BYTES SKETCHLS_DETAIL_REGISTER_BYTES
#else
#define SKETCHLS_DETAIL_EXTENSION_BYTES 0
#endif

#if defined(__AVX512F__)
#define SKETCHLS_DETAIL_ABI_SET _avx512
#elif defined(__AVX2__)
#define SKETCHLS_DETAIL_ABI_SET _avx2
#elif defined(__AVX__)
#define SKETCHLS_DETAIL_ABI_SET _avx
#elif defined(__ARM_FEATURE_SVE)
#define SKETCHLS_DETAIL_ABI_SET _sve
#else
#define SKETCHLS_DETAIL_ABI_SET _base
#endif

#ifdef _OPENMP
#define SKETCHLS_DETAIL_ABI_THREADS _openmp
#else
#define SKETCHLS_DETAIL_ABI_THREADS _serial
#endif

#if SKETCHLS_DETAIL_EXCEPTIONS
#define SKETCHLS_DETAIL_ABI_ERRORS _throws
#else
#define SKETCHLS_DETAIL_ABI_ERRORS _aborts
#endif

// The name, such as v32_avx2_openmp_throws. Options and results stay outside the namespace, so that
// they can pass between files with different flags. The level of optimisation is not part of it.
#ifndef SKETCHLS_ABI
#define SKETCHLS_DETAIL_PASTE_ABI(bytes, set, threads, errors) v##bytes##set##threads##errors
#define SKETCHLS_DETAIL_JOIN_ABI(a, b, c, d) SKETCHLS_DETAIL_PASTE_ABI(a, b, c, d)
#define SKETCHLS_ABI                                                                 \
  SKETCHLS_DETAIL_JOIN_ABI(SKETCHLS_DETAIL_EXTENSION_BYTES, SKETCHLS_DETAIL_ABI_SET, \
                           SKETCHLS_DETAIL_ABI_THREADS, SKETCHLS_DETAIL_ABI_ERRORS)
#endif
