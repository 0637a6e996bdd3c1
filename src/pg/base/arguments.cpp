#include "pg/base/arguments.hpp"

#include "pg/base/nodes.hpp"

namespace cascade::pg {

Oid argument_type(FunctionCallInfo fcinfo, int index) {
  const Oid type = call_postgres([=] { return get_fn_expr_argtype(fcinfo->flinfo, index); });
  if (!OidIsValid(type)) {
    CASCADE_FAIL(errcode(ERRCODE_INDETERMINATE_DATATYPE),
                 errmsg("could not determine input data type"));
  }
  return type;
}

bool is_constant(FunctionCallInfo fcinfo, int index) {
  Node* call = fcinfo->flinfo->fn_expr;
  return call != nullptr && IsA(call, FuncExpr) &&
         IsA(list_nth(castNode(FuncExpr, call)->args, index), Const);
}

std::int64_t read_at_least(const char* name, std::int64_t minimum, NullableDatum argument) {
  if (argument.isnull) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s must not be null", name));
  }
  const long long number = DatumGetInt64(argument.value);
  if (number < minimum) {
    CASCADE_FAIL(
        errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("%s must be at least %d, but is %lld", name, static_cast<int>(minimum), number));
  }
  return number;
}

std::int64_t read_k(NullableDatum k) { return read_at_least("k", 0, k); }

void require_same(const char* name, std::int64_t first, std::int64_t later) {
  if (first != later) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("%s must be the same on every row of a group", name),
                 errdetail("Found both %lld and %lld.", static_cast<long long>(first),
                           static_cast<long long>(later)));
  }
}

}  // namespace cascade::pg
