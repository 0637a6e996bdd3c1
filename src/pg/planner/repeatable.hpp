// Our nodes evaluate a query's expressions on some rows twice, in more than one plan, and on most
// rows not at all. These prove that this changes nothing. They can ereport.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether an expression of this level gives the same result each time. `is_only_copy` says that
// just one plan node will evaluate it. A hashed subquery then runs once, so it may hold anything.
bool is_repeatable(PlannerInfo* root, Node* expression, bool is_only_copy = false);

// Whether all of the level's joins can be planned twice, and give the same rows whenever they run.
bool are_joins_repeatable(PlannerInfo* root);

// Whether a subquery's result depends on the order of its rows, as with a LIMIT. It then repeats
// its result only if its scans start at the same page.
bool has_subquery_that_depends_on_order(PlannerInfo* root);

// statement_timestamp() is marked stable, but changes whenever a client fetches more rows.
bool reads_statement_timestamp(PlannerInfo* root);

}  // namespace cascade::pg
