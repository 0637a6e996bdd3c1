#include "pg/planner/scan/call.hpp"

#include "pg/samplers/roles.hpp"

namespace cascade::pg {

std::optional<ScanCall> ScanCall::of(const Aggref* aggregate) {
  const FormData_pg_aggregate entry = catalog_entry(aggregate->aggfnoid);
  ScanCall call{aggregate, sampler_of(entry.aggtransfn), Result::kArray, WeightType::kNone};
  // A seeded result is frozen, and depends on the order of the rows.
  if (call.sampler == nullptr ||
      list_length(aggregate->aggargtypes) >= call.sampler->seed_argument()) {
    return std::nullopt;
  }
  if (aggregate->aggorder != NIL || aggregate->aggdistinct != NIL ||
      aggregate->aggdirectargs != NIL) {
    return std::nullopt;
  }
  call.weight_type = find_weight_type(exprType(as_node(call.weight())));
  // A sweep takes numeric to be the only weight that is passed by reference.
  if (call.weight_type == WeightType::kNone || call.weight_type == WeightType::kLiteral ||
      !FLOAT8PASSBYVAL) {
    return std::nullopt;
  }
  if (is_c_function(entry.aggfinalfn, "cascade_sketch_final")) {
    call.result = Result::kSketch;
  } else if (is_c_function(entry.aggfinalfn, "cascade_choice_final")) {
    call.result = Result::kChoice;
  } else if (!is_c_function(entry.aggfinalfn, "cascade_sample_final")) {
    return std::nullopt;
  }
  if (aggregate->aggsplit != AGGSPLIT_SIMPLE) {
    call.result = Result::kPartialState;
  }
  return call;
}

List* ScanCall::parameters() const {
  List* parameters = NIL;
  for (int index = kWeightArgument + 1; index <= list_length(aggregate->args); ++index) {
    parameters = lappend(parameters, argument(index));
  }
  return parameters;
}

}  // namespace cascade::pg
