// Murthy's estimator, in the integral form of Cohen and Kaplan's subset conditioning. Summed over
// the held rows that meet a condition, adjusted weights are an unbiased estimate of the weight of
// all rows that meet it. They are computed in floating point, to about nine digits.
#pragma once

#include "core/exact/array.hpp"
#include "core/exact/weight.hpp"

namespace cascade {

// `weights` are those of the held rows, all positive. A result beyond a double's range is infinite.
Array<double> adjusted_weights(std::span<const double> weights, WideFloat tail);

// The adjusted weights over the total of the weights and the tail, at any scale. A share too small
// for a double is zero.
Array<double> adjusted_shares(std::span<const WideFloat> weights, WideFloat tail);

}  // namespace cascade
