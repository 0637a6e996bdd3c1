// The differences between PostgreSQL's versions, all in one place.
#pragma once

#include <string_view>

#include "pg/base/postgres.hpp"

extern "C" {
#include <common/jsonapi.h>
#include <mb/pg_wchar.h>
#include <nodes/nodeFuncs.h>
#include <nodes/plannodes.h>
#include <optimizer/cost.h>
#include <optimizer/pathnode.h>
}

namespace cascade::pg {

// A tree walker or mutator, as nodeFuncs.h takes it.
template <class Result>
auto as_callback(Result (*function)(Node*, void*)) {
#if PG_VERSION_NUM >= 160000
  return function;
#else
  return reinterpret_cast<Result (*)()>(reinterpret_cast<void (*)()>(function));
#endif
}

// A lexer of UTF-8 that leaves strings undecoded.
inline JsonLexContext* make_json_lexer(std::string_view json) {
#if PG_VERSION_NUM >= 170000
  return makeJsonLexContextCstringLen(nullptr, json.data(), json.size(), PG_UTF8, false);
#else
  return makeJsonLexContextCstringLen(const_cast<char*>(json.data()), static_cast<int>(json.size()),
                                      PG_UTF8, false);
#endif
}

// The range table indexes of the tables behind a foreign scan.
inline const Bitmapset* tables_of(const ForeignScan* scan) {
#if PG_VERSION_NUM >= 160000
  return scan->fs_base_relids;
#else
  return scan->fs_relids;
#endif
}

// Makes a path lose to any other, even to one of many disabled nodes.
inline void rule_out(Path* path) {
  constexpr int kMany = 10000;
  path->startup_cost += kMany * disable_cost;
  path->total_cost += kMany * disable_cost;
#if PG_VERSION_NUM >= 180000
  path->disabled_nodes += kMany;
#endif
}

inline void copy_costs(Path* to, const Path* from) {
  to->rows = from->rows;
  to->startup_cost = from->startup_cost;
  to->total_cost = from->total_cost;
#if PG_VERSION_NUM >= 180000
  to->disabled_nodes = from->disabled_nodes;
#endif
}

}  // namespace cascade::pg

extern "C" {
#include <commands/explain.h>
#if PG_VERSION_NUM >= 180000
#include <commands/explain_format.h>
#endif
}
