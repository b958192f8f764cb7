// All of sketchls except <sketchls/mpi.hpp>.
#pragma once

#include <sketchls/core/prologue.inl>

// The library.
#include <sketchls/approx/distortion.hpp>
#include <sketchls/approx/low_rank.hpp>
#include <sketchls/approx/product.hpp>
#include <sketchls/approx/select_columns.hpp>
#include <sketchls/core/accuracy.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/model/fit_glm.hpp>
#include <sketchls/model/fit_linear_model.hpp>
#include <sketchls/model/leverage_scores.hpp>
#include <sketchls/model/ridge_path.hpp>
#include <sketchls/sketch/compose.hpp>
#include <sketchls/sketch/count_sketch.hpp>
#include <sketchls/sketch/gaussian.hpp>
#include <sketchls/sketch/rademacher.hpp>
#include <sketchls/sketch/sparse_sign.hpp>
#include <sketchls/sketch/srht.hpp>
#include <sketchls/solve/bounded_lstsq.hpp>
#include <sketchls/solve/constrained_lstsq.hpp>
#include <sketchls/solve/iterative_solve.hpp>
#include <sketchls/solve/least_squares.hpp>
#include <sketchls/solve/lstsq.hpp>
#include <sketchls/solve/nonlinear_lstsq.hpp>
#include <sketchls/solve/with_sketch.hpp>
#include <sketchls/stream/streaming_least_squares.hpp>
#include <sketchls/stream/streaming_linear_model.hpp>
#include <sketchls/turnstile/frequency_sketch.hpp>
#include <sketchls/turnstile/heavy_hitters.hpp>
#include <sketchls/turnstile/norm_sketch.hpp>
#include <sketchls/turnstile/string_key.hpp>
#include <sketchls/version.hpp>

// Undoes the prologue.
#include <sketchls/core/epilogue.inl>
