// A cascade_rank datum is a varlena around the stored form of core/sketch/rank_codec.hpp.
#pragma once

#include "core/exact/generator.hpp"
#include "core/tickets/ticket.hpp"
#include "pg/base/postgres.hpp"

namespace cascade::pg {

// Both allocate in CurrentMemoryContext, and may throw.
Datum rank_datum(const Ticket& ticket);
Datum fresh_rank(Weight positive, Generator& bits);

}  // namespace cascade::pg
