// What one aggregate call in a query knows for all of its groups: the types of its arguments, and
// where its random bits come from.
#pragma once

#include <optional>

#include "pg/aggregates/parameters.hpp"
#include "pg/aggregates/seeds.hpp"
#include "pg/aggregates/soundness.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/base/values.hpp"
#include "pg/base/weights.hpp"

namespace cascade::pg {

class CallSite {
 public:
  CallSite(ValueType value_type, WeightType weight_type, bool has_constant_parameters)
      : value_type_(value_type),
        weight_type_(weight_type),
        quick_weight_type_(has_constant_parameters ? weight_type : WeightType::kNone) {}

  // The site of a transition function, made on its first call.
  static CallSite& of_transition(FunctionCallInfo fcinfo);

  // The site of a combine function, which sees no argument types and so is told the value's.
  static CallSite& of_combine(FunctionCallInfo fcinfo, const ValueType& value_type);

  static CallSite& existing(FunctionCallInfo fcinfo) {
    return *static_cast<CallSite*>(fcinfo->flinfo->fn_extra);
  }

  const ValueType& value_type() const { return value_type_; }
  WeightType weight_type() const { return weight_type_; }

  // The weight's type if k, max_draws and seed are constants, and otherwise kNone. So the fast path
  // needs only one test, of this type.
  WeightType quick_weight_type() const { return quick_weight_type_; }
  bool has_constant_parameters() const { return quick_weight_type_ != WeightType::kNone; }

  // The generator that all unseeded groups share.
  Generator& shared_generator();

  // The generator for a new group. Each sampler has a stream of its own.
  Generator seeded_generator(FunctionCallInfo fcinfo, const Sampler& sampler, std::int64_t seed);

 private:
  ValueType value_type_;
  WeightType weight_type_;
  WeightType quick_weight_type_;
  std::optional<Generator> shared_generator_;
  SeedNumbering* numbering_ = nullptr;
};

}  // namespace cascade::pg
