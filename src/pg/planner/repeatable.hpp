// Our nodes evaluate a query's expressions on some rows twice, in more than one plan, and on most
// rows not at all. These prove that this changes nothing. They can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// For expressions of this level. `is_only_copy` says that one plan node alone will evaluate them,
// so that a hashed subquery runs once whatever it holds.
bool is_repeatable(PlannerInfo* root, Node* expression, bool is_only_copy = false);

// Whether all of the level's joins can be planned twice, and give the same rows whenever they run.
bool are_joins_repeatable(PlannerInfo* root);

// Such a subquery, as one with a LIMIT, repeats its rows only if its scans start at the same page.
bool has_subquery_that_depends_on_order(PlannerInfo* root);

// That function is marked stable, but changes whenever a client fetches more rows.
bool reads_statement_timestamp(PlannerInfo* root);

}  // namespace cascade::pg
