#include "pg/aggregates/capped/calls.hpp"

#include "pg/aggregates/parameters.hpp"
#include "pg/base/custom_scans.hpp"
#include "pg/base/flat_values.hpp"
#include "pg/base/numeric.hpp"

extern "C" {
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace cascade::pg {
namespace {

WeightType amount_type_of(Oid type, const char* role) {
  if (type == UNKNOWNOID) {
    CASCADE_FAIL(errcode(ERRCODE_INDETERMINATE_DATATYPE),
                 errmsg("could not determine the type of %s", role), errhint("Add a cast."));
  }
  return weight_type_of(type, role);
}

}  // namespace

QuotaCall::QuotaCall(const CappedTypes& call_types) : types(call_types) {
  if (types.tag.oid == UNKNOWNOID) {
    return;
  }
  call_postgres([this] {
    const TypeCacheEntry* type =
        lookup_type_cache(types.tag.oid, TYPECACHE_HASH_PROC | TYPECACHE_EQ_OPR);
    // Whether an anonymous record's fields can be hashed is known only from the record.
    const Oid hash = types.tag.oid == RECORDOID ? F_HASH_RECORD : type->hash_proc;
    if (!OidIsValid(hash) || !OidIsValid(type->eq_opr)) {
      ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
              errmsg("class cannot be of type %s", format_type_be(types.tag.oid)),
              errhint("Cast the class to a type that GROUP BY can hash, such as text."));
    }
    fmgr_info(hash, &hash_);
    fmgr_info(get_opcode(type->eq_opr), &equal_);
    scratch_ = new_memory_context("classes");
  });
}

QuotaCall::Fixed QuotaCall::read_fixed(CallArguments arguments) {
  return {read_k(arguments[kKArgument]),
          read_at_least("max_per_class", 1, arguments[kMaxArgument])};
}

void QuotaCall::require_same(const Fixed& first, const Fixed& later) {
  pg::require_same("k", first.k, later.k);
  pg::require_same("max_per_class", first.max_per_class, later.max_per_class);
}

void QuotaCall::write(Writer& writer, const Fixed& fixed) { write_raw(writer, fixed); }

QuotaCall::Fixed QuotaCall::read(Reader& reader, const CappedTypes& /*types*/) {
  return read_raw<Fixed>(reader);
}

template <class Call>
Datum QuotaCall::in_scratch(Call call) {
  MemoryContextReset(scratch_);
  const MemoryScope scope(scratch_);
  return call_postgres(call);
}

std::uint64_t QuotaCall::Classes::hash(const Tagged& row) const {
  if (row.tag.is_null || call->scratch_ == nullptr) {
    return spelling_hash(row);
  }
  return DatumGetUInt32(call->in_scratch(
      [&] { return FunctionCall1Coll(&call->hash_, call->types.class_collation, row.tag.datum); }));
}

bool QuotaCall::Classes::are_equal(const Tagged& first, const Tagged& second) const {
  const bool are_alike = are_spelt_alike(first, second);
  if (are_alike || first.tag.is_null || second.tag.is_null || call->scratch_ == nullptr) {
    return are_alike;
  }
  return DatumGetBool(call->in_scratch([&] {
    return FunctionCall2Coll(&call->equal_, call->types.class_collation, first.tag.datum,
                             second.tag.datum);
  }));
}

BudgetCall::BudgetCall(const CappedTypes& call_types)
    : types(call_types),
      cost_type_(amount_type_of(types.tag.oid, "cost")),
      budget_type_(amount_type_of(types.budget.oid, "budget")) {}

BudgetCall::Fixed BudgetCall::read_fixed(CallArguments arguments) const {
  const NullableDatum& budget = arguments[kBudgetArgument];
  if (budget.isnull) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("budget must not be null"));
  }
  if (!is_valid_weight(budget.value, budget_type_)) {
    fail_on_weight(budget.value, budget_type_, "budget");
  }
  return {budget.value, false};
}

void BudgetCall::require_same(const Fixed& first, const Fixed& later) const {
  if (std::is_neq(compare(amount_of(first).get(), amount_of(later).get()))) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("budget must be the same on every row of a group"));
  }
}

void BudgetCall::write(Writer& writer, const Fixed& fixed) const {
  write_value(writer, types.budget, fixed);
}

BudgetCall::Fixed BudgetCall::read(Reader& reader, const CappedTypes& types) {
  return read_value(reader, types.budget);
}

bool BudgetCall::is_plainly_a_weight(Datum numeric) noexcept {
  const auto* value = reinterpret_cast<const varlena*>(DatumGetPointer(numeric));
  return !VARATT_IS_EXTERNAL(value) && !VARATT_IS_COMPRESSED(value) &&
         NumericDigits(bytes_of(numeric)).is_weight();
}

void BudgetCall::check(Value cost, Weight weight) const {
  if (cost.is_null && !weight.is_zero()) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("cost must not be null on a row of positive weight"));
  }
  if (!cost.is_null && !is_valid_weight(cost.datum, cost_type_)) {
    fail_on_weight(cost.datum, cost_type_, "cost");
  }
}

}  // namespace cascade::pg
