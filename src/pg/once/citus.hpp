// Citus sends parts of a statement to other servers as text, where copies of a call cannot be known
// for copies, and no shard knows what another has drawn. But it first has PostgreSQL plan the whole
// statement, so the shapes that would go wrong are refused then. Without Citus these do nothing.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether Citus distributes the level's rows among shards.
bool reads_shards(const PlannerInfo* root);

// Like equal(), but ignores the number that Citus gives each mention of a table.
bool are_equal_but_for_citus(Node* first, Node* second);

// Call this for a sampling subquery that the parser has copied. It raises an error if the statement
// has a Citus table.
void refuse_copies_under_citus(const PlannerInfo* root);

// Call this for a level that draws. It raises an error if each shard would draw its own sample, in
// place of one for all.
void refuse_a_draw_on_each_shard(PlannerInfo* root);

// Call this for a level with a constant seed. It raises an error if each shard would start from
// that seed.
void refuse_one_seed_on_each_shard(PlannerInfo* root);

}  // namespace cascade::pg
