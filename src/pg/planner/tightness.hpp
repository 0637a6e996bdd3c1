// Estimates how well a formula bounds the weight. This only chooses among plans, so it may guess.
// These can ereport.
#pragma once

#include "pg/planner/ceilings.hpp"

namespace cascade::pg {

// False if the formula cannot have a ceiling, whatever its inputs turn out to be.
bool may_have_a_ceiling(const HeapWeight& weight, const WeightFormula& formula);

// The binary logarithm of the mean ceiling of a row, by the planner's statistics.
double log_of_mean_ceiling(const HeapWeight& weight, const IndexRange& range,
                           const WeightFormula& formula);

}  // namespace cascade::pg
