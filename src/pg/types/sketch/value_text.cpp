#include "pg/types/sketch/value_text.hpp"

#include "pg/base/boundary.hpp"

extern "C" {
#include <catalog/pg_type.h>
#include <executor/executor.h>
#include <mb/pg_wchar.h>
#include <parser/parse_coerce.h>
#include <utils/builtins.h>
#include <utils/guc.h>
#include <utils/lsyscache.h>
}

namespace cascade::pg {
namespace {

// These settings are part of the sketch format.
constexpr std::pair<const char*, const char*> kSettings[] = {
    {"DateStyle", "ISO, MDY"},   {"IntervalStyle", "postgres"}, {"TimeZone", "UTC"},
    {"extra_float_digits", "1"}, {"lc_monetary", "C"},          {"bytea_output", "hex"},
    {"array_nulls", "on"},       {"xmloption", "content"},      {"quote_all_identifiers", "off"},
};

// Whether the type's text depends on no setting. Such types skip the settings, since changing them
// would take most of cascade_sketch_of()'s time.
bool ignores_settings(Oid type) {
  constexpr Oid kTypes[] = {INT8OID, INT4OID, TEXTOID, UUIDOID,  NUMERICOID, VARCHAROID,
                            INT2OID, BOOLOID, NAMEOID, JSONBOID, BPCHAROID};
  return std::find(std::begin(kTypes), std::end(kTypes), type) != std::end(kTypes);
}

void set_for_scope(const char* name, const char* value) {
  if (strcmp(GetConfigOption(name, false, false), value) != 0) {
    set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
  }
}

}  // namespace

FixedSettings FixedSettings::open(Oid type, Purpose purpose) {
  FixedSettings scope;
  if (!ignores_settings(type)) {
    call_postgres([&] {
      scope.nest_level_ = NewGUCNestLevel();
      for (const auto& [name, value] : kSettings) {
        set_for_scope(name, value);
      }
      // This makes regclass and its kin write qualified names. Reading keeps the caller's path,
      // which a domain's constraints may need.
      if (purpose == Purpose::kWriting) {
        set_for_scope("search_path", "pg_catalog");
      }
    });
  }
  return scope;
}

void FixedSettings::close() const {
  if (nest_level_ != 0) {
    call_postgres([this] { AtEOXact_GUC(true, nest_level_); });
  }
}

ValueWriter::ValueWriter(Oid type, MemoryContext context) : type_(type), output_(), scratch_() {
  call_postgres([&] {
    Oid function;
    bool is_varlena;
    getTypeOutputInfo(type, &function, &is_varlena);
    fmgr_info_cxt(function, &output_, context);
    // NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): PostgreSQL's macro
    scratch_ = AllocSetContextCreate(context, "cascade_sketch value", ALLOCSET_SMALL_SIZES);
  });
}

Text ValueWriter::operator()(Value value) {
  if (value.is_null) {
    return {};
  }
  // The commonest keys need no call of their output function.
  if (type_ == INT8OID || type_ == INT4OID) {
    const int64 number = type_ == INT8OID ? DatumGetInt64(value.datum) : DatumGetInt32(value.datum);
    return {digits_.data(), static_cast<std::uint32_t>(pg_lltoa(number, digits_.data()))};
  }
  const MemoryScope scope(scratch_);
  return Text::of(call_postgres([&] {
    MemoryContextReset(scratch_);
    const char* text = OutputFunctionCall(&output_, value.datum);
    return pg_server_to_any(text, static_cast<int>(strlen(text)), PG_UTF8);
  }));
}

ValueReader::ValueReader(Oid type, int32 typmod) : input_(), io_parameter_() {
  call_postgres([&] {
    if (get_typtype(type) == TYPTYPE_PSEUDO) {
      ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
              errmsg("cannot read a sketch's values as type %s", format_type_be(type)),
              errhint("Name a concrete type. For rows, that is a table or a composite type."));
    }
    Oid function;
    getTypeInputInfo(type, &function, &io_parameter_);
    fmgr_info(function, &input_);
    if (typmod >= 0) {
      CaseTestExpr* value = makeNode(CaseTestExpr);
      value->typeId = type;
      value->typeMod = -1;
      Node* cast = coerce_to_target_type(nullptr, reinterpret_cast<Node*>(value), type, type,
                                         typmod, COERCION_EXPLICIT, COERCE_EXPLICIT_CAST, -1);
      apply_typmod_ = ExecInitExpr(reinterpret_cast<Expr*>(cast), nullptr);
      expression_context_ = CreateStandaloneExprContext();
    }
  });
}

Value ValueReader::operator()(Text text) {
  return call_postgres([&] {
    char* local = nullptr;
    if (!text.is_null()) {
      local =
          pg_any_to_server(pnstrdup(text.data, text.size), static_cast<int>(text.size), PG_UTF8);
    }
    // NULL goes through too, because a domain may forbid it.
    Datum datum = InputFunctionCall(&input_, local, io_parameter_, -1);
    bool is_null = text.is_null();
    if (apply_typmod_ != nullptr) {
      expression_context_->caseValue_datum = datum;
      expression_context_->caseValue_isNull = is_null;
      datum = ExecEvalExpr(apply_typmod_, expression_context_, &is_null);
    }
    return Value{datum, is_null};
  });
}

}  // namespace cascade::pg
