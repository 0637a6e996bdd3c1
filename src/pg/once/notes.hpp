// What we remember of a query level while its statement is planned. PlannerInfo has no field for an
// extension's use. These can ereport.
#pragma once

#include <optional>

#include "pg/base/nodes.hpp"

namespace cascade::pg {

struct LevelNotes {
  const PlannerInfo* root;
  bool draws_within;            // The level, or a subquery at any depth under it, draws at random.
  Bitmapset* columns_of_ranks;  // the output columns that hold ranks drawn by this statement
  // The level stores its rows on behalf of the subqueries in its FROM that draw ranks.
  bool stores_for_subqueries;
  bool has_final_calls;  // Its aggregate calls have been replaced by their twins, and renumbered.
  List* calls_by_old_number;
  std::optional<bool> has_copied_draws;
  std::optional<bool> repeats_its_subqueries;
};

// Returns the level's notes, and adds blank ones if need be. They last as long as the planner's
// memory.
LevelNotes& notes_on(PlannerInfo* root);

// Returns the level's notes, or blank ones, without adding any. `root` may be null.
const LevelNotes& known_of(const PlannerInfo* root);

// Sets draws_within for the level and for those above it.
void note_draw(PlannerInfo* root);

// Whether any level that has been planned so far draws at random.
bool has_statement_drawn(const PlannerInfo* root);

// Whether a subplan among these expressions draws at random.
bool has_drawing_subplan(const PlannerInfo* root, Node* expression);

}  // namespace cascade::pg
