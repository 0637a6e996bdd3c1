#include "pg/base/catalog.hpp"

extern "C" {
#include <access/htup_details.h>
#include <catalog/objectaccess.h>
#include <catalog/pg_language.h>
#include <utils/builtins.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace cascade::pg {

const char* symbol_of(Oid function) {
  HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
  if (!HeapTupleIsValid(tuple)) {
    elog(ERROR, "cache lookup failed for function %u", function);
  }
  const char* symbol = "";
  if (reinterpret_cast<Form_pg_proc>(GETSTRUCT(tuple))->prolang == ClanguageId) {
    bool is_null;
    symbol = TextDatumGetCString(SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &is_null));
  }
  ReleaseSysCache(tuple);
  return symbol;
}

FormData_pg_aggregate catalog_entry(Oid aggregate) {
  HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
  if (!HeapTupleIsValid(tuple)) {
    elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
  }
  const FormData_pg_aggregate entry = *reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple));
  ReleaseSysCache(tuple);
  return entry;
}

bool is_c_function(Oid function, const char* symbol) {
  return OidIsValid(function) && strcmp(symbol_of(function), symbol) == 0;
}

void require_right_to_call(Oid function) {
  const AclResult right = check_right_to_execute(function);
  if (right != ACLCHECK_OK) {
    const bool is_aggregate = get_func_prokind(function) == PROKIND_AGGREGATE;
    aclcheck_error(right, is_aggregate ? OBJECT_AGGREGATE : OBJECT_FUNCTION,
                   get_func_name(function));
  }
  InvokeFunctionExecuteHook(function);
}

}  // namespace cascade::pg
