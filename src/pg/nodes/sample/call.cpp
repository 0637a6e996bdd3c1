#include "pg/nodes/sample/call.hpp"

#include "pg/samplers/roles.hpp"

namespace cascade::pg {
namespace {

struct Final {
  const char* symbol;
  ScanCall::Family family;
  ScanCall::Result result;
};

constexpr Final kFinals[] = {
    {"cascade_sample_final", ScanCall::Family::kCascade, ScanCall::Result::kArray},
    {"cascade_choice_final", ScanCall::Family::kCascade, ScanCall::Result::kChoice},
    {"cascade_sketch_final", ScanCall::Family::kCascade, ScanCall::Result::kSketch},
    {"cascade_consistent_final", ScanCall::Family::kConsistent, ScanCall::Result::kArray},
    {"cascade_consistent_choice", ScanCall::Family::kConsistent, ScanCall::Result::kChoice},
    {"cascade_pps_final", ScanCall::Family::kPps, ScanCall::Result::kArray},
};

}  // namespace

std::optional<ScanCall> ScanCall::of(const Aggref* aggregate) {
  const FormData_pg_aggregate entry = catalog_entry(aggregate->aggfnoid);
  ScanCall call{aggregate, Family::kCascade, sampler_of(entry.aggtransfn), Result::kArray,
                WeightType::kNone};
  const int arguments = list_length(aggregate->aggargtypes);
  if (is_c_function(entry.aggtransfn, "cascade_consistent_transition")) {
    call.family = Family::kConsistent;
    call.sampler = arguments > Sampler::k_argument() ? &kWithoutReplacement : &kChoice;
  } else if (call.sampler == nullptr || arguments >= call.sampler->seed_argument()) {
    // A bigint seed's result is frozen, and depends on the order of the rows.
    return std::nullopt;
  } else if (call.sampler == &kProportional) {
    call.family = Family::kPps;
  }
  // Each row goes to the transition function as it comes, and the other functions are ours too.
  if (aggregate->aggorder != NIL || aggregate->aggdistinct != NIL || aggregate->aggvariadic ||
      !is_wholly_ours(entry)) {
    return std::nullopt;
  }
  call.weight_type = find_weight_type(exprType(as_node(call.weight())));
  // A sweep takes numeric to be the only weight that is passed by reference.
  if (call.weight_type == WeightType::kNone || call.weight_type == WeightType::kLiteral ||
      !FLOAT8PASSBYVAL) {
    return std::nullopt;
  }
  const Final* final = std::find_if(std::begin(kFinals), std::end(kFinals), [&](const Final& one) {
    return one.family == call.family && is_c_function(entry.aggfinalfn, one.symbol);
  });
  if (final == std::end(kFinals)) {
    return std::nullopt;
  }
  call.result = final->result;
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
