// How one heap is probed, as the planner has decided it: by which index, within which keys, and
// where the ranges for the weight's ceiling come from.
#pragma once

#include "core/draws/formula.hpp"
#include "pg/access/ranges.hpp"
#include "pg/base/custom_scans.hpp"

namespace cascade::pg {

// A condition on an index column. `value` is a position in the plan node's custom_exprs.
struct KeyPlan {
  int column;
  Oid comparison;  // an operator with the column on its left, or InvalidOid for IS NULL
  int value;
};

enum class Source : std::uint8_t {
  kKey,         // the range of index column `number` within a region
  kValue,       // the node's expression `number`, which cannot fail
  kLateValue,   // the same, but it could fail, so it waits until a row qualifies
  kConstraint,  // the step's own constant, if the constraint `object` holds under our snapshot
  kEnds,        // the two ends of the index `object` on `table`
  kWholeTable   // the column `number` of all of `table`
};

// Where one of the formula's inputs comes from.
struct InputPlan {
  Source source;
  NumberType type;
  int step;
  int number;
  Oid table;
  Oid object;
};

struct ProbePlan {
  Oid index;   // or InvalidOid, to probe the heap itself
  int prefix;  // how many leading index columns the conditions fix
  // One condition for each fixed column, in order, and then any for the next column.
  std::span<const KeyPlan> keys;
  std::span<const FormulaStep> steps;
  std::span<const InputPlan> inputs;

  // These can ereport.
  List* to_list() const {
    return list_make5(packed_one(index), packed_one(prefix), packed(keys), packed(steps),
                      packed(inputs));
  }

  static ProbePlan from_list(const List* list) {
    return {unpacked<Oid>(list, 0)[0], unpacked<int>(list, 1)[0], unpacked<KeyPlan>(list, 2),
            unpacked<FormulaStep>(list, 3), unpacked<InputPlan>(list, 4)};
  }
};

}  // namespace cascade::pg
