#include "pg/aggregates/table.hpp"

namespace cascade::pg {
namespace {

constexpr Part kParts[] = {
    {"cascade_wor_transition", Family::kCascade, Duty::kTransition, &kWithoutReplacement},
    {"cascade_wr_transition", Family::kCascade, Duty::kTransition, &kWithReplacement},
    {"cascade_bounded_transition", Family::kCascade, Duty::kTransition, &kBounded},
    {"cascade_choice_transition", Family::kCascade, Duty::kTransition, &kChoice},
    {"cascade_sample_final", Family::kCascade, Duty::kFinal},
    {"cascade_choice_final", Family::kCascade, Duty::kFinal, nullptr, Result::kChoice},
    {"cascade_sketch_final", Family::kCascade, Duty::kFinal, nullptr, Result::kSketch},
    {"cascade_sample_combine", Family::kCascade, Duty::kCombine},
    {"cascade_sample_serialize", Family::kCascade, Duty::kSerialize},
    {"cascade_sample_deserialize", Family::kCascade, Duty::kDeserialize},
    {"cascade_wor_enter", Family::kFrame, Duty::kTransition},
    {"cascade_wr_enter", Family::kFrame, Duty::kTransition},
    {"cascade_bounded_enter", Family::kFrame, Duty::kTransition},
    {"cascade_choice_enter", Family::kFrame, Duty::kTransition},
    {"cascade_frame_leave", Family::kFrame, Duty::kInverse},
    {"cascade_frame_sample", Family::kFrame, Duty::kFinal},
    {"cascade_frame_choice", Family::kFrame, Duty::kFinal},
    {"cascade_consistent_transition", Family::kConsistent, Duty::kTransition},
    {"cascade_consistent_final", Family::kConsistent, Duty::kFinal},
    {"cascade_consistent_choice", Family::kConsistent, Duty::kFinal, nullptr, Result::kChoice},
    {"cascade_consistent_combine", Family::kConsistent, Duty::kCombine},
    {"cascade_consistent_serialize", Family::kConsistent, Duty::kSerialize},
    {"cascade_consistent_deserialize", Family::kConsistent, Duty::kDeserialize},
    {"cascade_quota_transition", Family::kQuota, Duty::kTransition},
    {"cascade_quota_final", Family::kQuota, Duty::kFinal},
    {"cascade_quota_combine", Family::kQuota, Duty::kCombine},
    {"cascade_quota_serialize", Family::kQuota, Duty::kSerialize},
    {"cascade_quota_deserialize", Family::kQuota, Duty::kDeserialize},
    {"cascade_budget_transition", Family::kBudget, Duty::kTransition},
    {"cascade_budget_final", Family::kBudget, Duty::kFinal},
    {"cascade_budget_combine", Family::kBudget, Duty::kCombine},
    {"cascade_budget_serialize", Family::kBudget, Duty::kSerialize},
    {"cascade_budget_deserialize", Family::kBudget, Duty::kDeserialize},
    {"cascade_pps_transition", Family::kPps, Duty::kTransition, &kProportional},
    {"cascade_pps_final", Family::kPps, Duty::kFinal},
    {"cascade_pps_combine", Family::kPps, Duty::kCombine},
    {"cascade_pps_serialize", Family::kPps, Duty::kSerialize},
    {"cascade_pps_deserialize", Family::kPps, Duty::kDeserialize},
    {"cascade_threshold_transition", Family::kThreshold, Duty::kTransition},
    {"cascade_threshold_final", Family::kThreshold, Duty::kFinal},
    {"cascade_threshold_combine", Family::kThreshold, Duty::kCombine},
    {"cascade_threshold_serialize", Family::kThreshold, Duty::kSerialize},
    {"cascade_threshold_deserialize", Family::kThreshold, Duty::kDeserialize},
    {"cascade_estimate_transition", Family::kEstimate, Duty::kTransition},
    {"cascade_estimate_final", Family::kEstimate, Duty::kFinal},
    {"cascade_estimate_combine", Family::kEstimate, Duty::kCombine},
    {"cascade_estimate_serialize", Family::kEstimate, Duty::kSerialize},
    {"cascade_estimate_deserialize", Family::kEstimate, Duty::kDeserialize},
};

}  // namespace

const Part* part_of(Oid function, Duty duty) {
  const char* symbol = OidIsValid(function) ? symbol_of(function) : "";
  for (const Part& part : kParts) {
    if (part.duty == duty && strcmp(part.symbol, symbol) == 0) {
      return &part;
    }
  }
  return nullptr;
}

const Sampler* sampler_of(Oid transition) {
  const Part* part = part_of(transition, Duty::kTransition);
  return part != nullptr ? part->sampler : nullptr;
}

}  // namespace cascade::pg
