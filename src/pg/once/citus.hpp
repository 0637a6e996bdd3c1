// Citus sends parts of a statement to other servers as text, where copies of a call cannot be known
// for copies, and no shard knows what another has drawn. But it first has PostgreSQL plan the whole
// statement, so the shapes that would go wrong are refused then. Without Citus these do nothing.
#pragma once

#include "pg/base/nodes.hpp"

namespace cascade::pg {

// Whether Citus shares out the level's rows among shards.
bool reads_shards(const PlannerInfo* root);

// As equal(), but blind to the number that Citus gives each mention of a table.
bool are_equal_but_for_citus(Node* first, Node* second);

// For a subquery that draws, and of which the parser has made copies.
void refuse_copies_under_citus(const PlannerInfo* root);

// For a level that draws, if each shard would draw a sample of its own in place of one for all.
void refuse_a_draw_on_each_shard(PlannerInfo* root);

// For a level that has a constant seed, if each shard would start from it.
void refuse_one_seed_on_each_shard(PlannerInfo* root);

}  // namespace cascade::pg
