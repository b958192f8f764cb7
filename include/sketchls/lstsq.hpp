// The least-squares solvers alone, which compile sooner than all of <sketchls/sketchls.hpp>.
#pragma once

#include <sketchls/core/prologue.inl>

// The library.
#include <sketchls/solve/bounded_lstsq.hpp>
#include <sketchls/solve/constrained_lstsq.hpp>
#include <sketchls/solve/iterative_solve.hpp>
#include <sketchls/solve/least_squares.hpp>
#include <sketchls/solve/lstsq.hpp>
#include <sketchls/solve/nonlinear_lstsq.hpp>
#include <sketchls/solve/with_sketch.hpp>
#include <sketchls/version.hpp>

// Undoes the prologue.
#include <sketchls/core/epilogue.inl>
