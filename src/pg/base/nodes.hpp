// PostgreSQL's lists and trees of nodes, for C++. Nothing here has a destructor, so it is safe in
// code that can ereport.
#pragma once

#include <span>

#include "pg/base/versions.hpp"

extern "C" {
#include <nodes/pg_list.h>
}

namespace cascade::pg {

template <class T>
Node* as_node(const T* node) {
  return reinterpret_cast<Node*>(const_cast<T*>(node));
}

template <class T>
T* copy_of(const T* node) {
  return static_cast<T*>(copyObjectImpl(node));
}

// Copies just the struct T, so the copy's fields point to the same things.
template <class T>
T* shallow_copy_of(const T* node) {
  return static_cast<T*>(memcpy(palloc(sizeof(T)), node, sizeof(T)));
}

// Returns the argument of a planner support function. It refuses a call from an aggregate, whose
// support functions can have the same signature.
inline Node* support_request(FunctionCallInfo fcinfo) {
  if (PG_ARGISNULL(0) || fcinfo->context != nullptr) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("planner support function called outside the planner"));
  }
  return reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
}

// Returns the query level that a subplan was made from.
inline PlannerInfo* level_of(const PlannerInfo* root, const SubPlan* subplan) {
  return static_cast<PlannerInfo*>(list_nth(root->glob->subroots, subplan->plan_id - 1));
}

// Iterates over a list of pointers: for (Path* path : each<Path>(paths)).
template <class T>
class each {
 public:
  explicit each(const List* list) : list_(list) {}

  each begin() const { return *this; }
  std::nullptr_t end() const { return nullptr; }
  bool operator!=(std::nullptr_t) const { return index_ < list_length(list_); }
  void operator++() { ++index_; }
  T* operator*() const { return static_cast<T*>(list_nth(list_, index_)); }

 private:
  const List* list_;
  int index_ = 0;
};

template <class T, class Test>
bool any_of(const List* list, Test test) {
  for (T* item : each<T>(list)) {
    if (test(item)) {
      return true;
    }
  }
  return false;
}

template <class T, class Term>
double sum_over(const List* list, Term term) {
  double sum = 0;
  for (T* item : each<T>(list)) {
    sum += term(item);
  }
  return sum;
}

// An array of plain data that grows in CurrentMemoryContext.
template <class T>
class PlainList {
 public:
  int size() const { return size_; }
  std::span<const T> view() const { return {data_, static_cast<std::size_t>(size_)}; }
  std::span<T> items() { return {data_, static_cast<std::size_t>(size_)}; }

  // Returns the item's index.
  int add(const T& item) {
    if (size_ == room_) {
      room_ = 2 * room_ + 8;
      void* grown = palloc(room_ * sizeof(T));
      data_ = std::copy_n(data_, size_, static_cast<T*>(grown)) - size_;
    }
    data_[size_] = item;
    return size_++;
  }

 private:
  T* data_ = nullptr;
  int size_ = 0;
  int room_ = 0;
};

// Collects one field of each item, for the parallel arrays that PostgreSQL's plans and sorts take.
template <class T, class Field>
Field* field_of_each(std::span<const T> items, Field T::*field) {
  auto* fields = static_cast<Field*>(palloc(items.size() * sizeof(Field)));
  for (std::size_t i = 0; i < items.size(); ++i) {
    fields[i] = items[i].*field;
  }
  return fields;
}

// Whether test(node) holds for any node of an expression. A subquery's Query node is tested, but
// not entered.
template <class Test>
bool any_node(Node* node, Test test) {
  const auto walker = +[](Node* child, void* erased) {
    return any_node<Test&>(child, *static_cast<std::remove_reference_t<Test>*>(erased));
  };
  return node != nullptr &&
         (test(node) || expression_tree_walker(node, as_callback(walker), &test));
}

// Like any_node(), for all the expressions of a query. Its subqueries are not entered.
template <class Test>
bool any_in_level(const Query* query, Test test) {
  const auto walker = +[](Node* child, void* erased) {
    return any_node<Test&>(child, *static_cast<Test*>(erased));
  };
  return query_tree_walker(const_cast<Query*>(query), as_callback(walker), &test, 0);
}

// Whether test(node, depth) holds for any node of an expression or a query, or of a subquery in it.
// `depth` counts the queries that have been entered.
template <class Test>
bool any_at_any_depth(Node* tree, Test test) {
  struct Search {
    Test& test;
    int depth;

    static bool visit(Node* node, void* erased) {
      auto* search = static_cast<Search*>(erased);
      if (node == nullptr || !IsA(node, Query)) {
        return node != nullptr && (search->test(node, search->depth) ||
                                   expression_tree_walker(node, as_callback(visit), search));
      }
      CHECK_FOR_INTERRUPTS();
      Search inner{search->test, search->depth + 1};
      return query_tree_walker(castNode(Query, node), as_callback(visit), &inner, 0);
    }
  } search{test, 0};
  return Search::visit(tree, &search);
}

// A callback for nodeFuncs.h's mutators, whose context is a Change.
template <class Change>
auto mutator_for() {
  return as_callback(
      +[](Node* node, void* erased) -> Node* { return (*static_cast<Change*>(erased))(node); });
}

// A copy of a node, with change(child) in place of each of its children.
template <class Change>
Node* with_children(Node* node, Change& change) {
  return expression_tree_mutator(node, mutator_for<Change>(), &change);
}

}  // namespace cascade::pg
