// Quotas and budgets in SQL's terms. Each row has a tag, which is its class or its cost. Their
// transition functions take
//   (state, value, weight, k, class, max_per_class)
//   (state, value, weight, cost, budget)
// These throw, unless they are marked noexcept.
#pragma once

#include "core/sketch/wire.hpp"
#include "core/tickets/budget.hpp"
#include "core/tickets/quota.hpp"
#include "pg/base/values.hpp"
#include "pg/base/weights.hpp"

namespace cascade::pg {

struct Tagged {
  Value value;
  Value tag;
};

using CallArguments = std::span<const NullableDatum>;

// A call's types. They travel with its states, since a combine function is told of none.
struct CappedTypes {
  ValueType value;
  ValueType tag;
  ValueType budget;
  Oid class_collation;
};

// A QuotaCall or a BudgetCall serves one aggregate call, and lasts as long as that call's states.
class QuotaCall {
  struct Classes;

 public:
  static constexpr int kTagArgument = 4;
  static constexpr bool kChecksEveryTag = false;

  using Rule = Quota<Tagged, Classes>;

  // The arguments that must be the same on all rows of a group.
  struct Fixed {
    std::int64_t k;
    std::int64_t max_per_class;
  };

  explicit QuotaCall(const CappedTypes& types);

  static Fixed read_fixed(CallArguments arguments);
  static void require_same(const Fixed& first, const Fixed& later);
  static bool are_plainly_unchanged(const Fixed& first, CallArguments arguments) noexcept {
    const auto holds = [](NullableDatum argument, std::int64_t number) {
      return !argument.isnull && DatumGetInt64(argument.value) == number;
    };
    return holds(arguments[kKArgument], first.k) &&
           holds(arguments[kMaxArgument], first.max_per_class);
  }
  static Fixed keep(const Fixed& fixed) { return fixed; }
  static void write(Writer& writer, const Fixed& fixed);
  static Fixed read(Reader& reader, const CappedTypes& types);

  Rule rule(const Fixed& fixed) {
    return {static_cast<std::uint64_t>(fixed.k),
            static_cast<std::uint64_t>(fixed.max_per_class),
            {this}};
  }

  static bool is_plainly_valid(Value /*tag*/) noexcept { return true; }
  static void check(Value /*tag*/, Weight /*weight*/) {}

  const CappedTypes types;

 private:
  static constexpr int kKArgument = 3;
  static constexpr int kMaxArgument = 5;

  struct Classes {
    QuotaCall* call;

    std::uint64_t hash(const Tagged& row) const;
    bool are_equal(const Tagged& first, const Tagged& second) const;
    std::uint64_t spelling_hash(const Tagged& row) const {
      return call->types.tag.hash_bytes_of(row.tag);
    }
    bool are_spelt_alike(const Tagged& first, const Tagged& second) const {
      return call->types.tag.have_same_bytes(first.tag, second.tag);
    }
  };

  template <class Call>
  Datum in_scratch(Call call);

  FmgrInfo hash_{};
  FmgrInfo equal_{};
  MemoryContext scratch_ = nullptr;  // null for an untyped literal, which is compared as bytes
};

class BudgetCall {
  struct CostOf {
    WeightType type;

    OwnedWeight operator()(const Tagged& row) const {
      return read_weight({row.tag.datum, false}, type);
    }
  };

 public:
  static constexpr int kTagArgument = 3;
  static constexpr int kBudgetArgument = 4;
  static constexpr bool kChecksEveryTag = true;

  using Rule = Budget<Tagged, CostOf>;
  using Fixed = Value;

  explicit BudgetCall(const CappedTypes& types);

  Fixed read_fixed(CallArguments arguments) const;
  void require_same(const Fixed& first, const Fixed& later) const;
  bool are_plainly_unchanged(const Fixed& first, CallArguments arguments) const noexcept {
    const NullableDatum& budget = arguments[kBudgetArgument];
    return types.budget.have_same_bytes(first, {budget.value, budget.isnull});
  }
  Fixed keep(const Fixed& fixed) const { return ValueKeeper(types.budget).keep(fixed); }
  void write(Writer& writer, const Fixed& fixed) const;
  static Fixed read(Reader& reader, const CappedTypes& types);

  Rule rule(const Fixed& fixed) const { return {amount_of(fixed), {cost_type_}}; }

  bool is_plainly_valid(Value cost) const noexcept {
    if (cost_type_ == WeightType::kNumeric) {
      return !cost.is_null && is_plainly_a_weight(cost.datum);
    }
    return peek_at_weight({cost.datum, cost.is_null}, cost_type_, []<class Number>(Number number) {
      return number >= 0 && number <= std::numeric_limits<Number>::max();
    });
  }
  void check(Value cost, Weight weight) const;

  const CappedTypes types;

 private:
  static bool is_plainly_a_weight(Datum numeric) noexcept;
  OwnedWeight amount_of(Fixed budget) const {
    return read_weight({budget.datum, false}, budget_type_);
  }

  WeightType cost_type_;
  WeightType budget_type_;
};

}  // namespace cascade::pg
