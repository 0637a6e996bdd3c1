// Our notes on objects of PostgreSQL's that have no field for an extension's use. A note lasts as
// long as a memory context, and so is forgotten however its statement ends.
#pragma once

#include "pg/base/postgres.hpp"

namespace cascade::pg {

// A Note's destructor never runs.
template <class Note>
class Notes {
 public:
  // The newest note that passes the test, or null.
  template <class Test>
  static Note* find(Test test) {
    for (Listed* listed = newest_; listed != nullptr; listed = listed->next) {
      if (test(listed->note)) {
        return &listed->note;
      }
    }
    return nullptr;
  }

  // Can ereport.
  static Note& add(MemoryContext context, const Note& note) {
    void* memory = MemoryContextAlloc(context, sizeof(Listed));
    newest_ = new (memory) Listed{note, newest_, {forget, memory, nullptr}};
    MemoryContextRegisterResetCallback(context, &newest_->callback);
    return newest_->note;
  }

 private:
  struct Listed {
    Note note;
    Listed* next;
    MemoryContextCallback callback;
  };

  static void forget(void* listed) {
    Listed** link = &newest_;
    while (*link != listed) {
      link = &(*link)->next;
    }
    *link = (*link)->next;
  }

  static inline Listed* newest_ = nullptr;
};

}  // namespace cascade::pg
