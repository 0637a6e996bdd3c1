// Our notes on objects of PostgreSQL's that have no field for an extension's use. A note lasts as
// long as a memory context, and so is forgotten however its statement ends.
#pragma once

#include <array>
#include <cstdint>

#include "pg/base/postgres.hpp"

namespace cascade::pg {

// A Note's destructor never runs. If there may be thousands of notes, they are spread over kLists
// lists by the address of their subject, which find() and add() must then be given.
template <class Note, std::size_t kLists = 1>
class Notes {
 public:
  // The newest note that passes the test, or null.
  template <class Test>
  static Note* find(Test test, const void* subject = nullptr) {
    for (Listed* listed = *list_of(subject); listed != nullptr; listed = listed->next) {
      if (test(listed->note)) {
        return &listed->note;
      }
    }
    return nullptr;
  }

  // Can ereport.
  static Note& add(MemoryContext context, const Note& note, const void* subject = nullptr) {
    void* memory = MemoryContextAlloc(context, sizeof(Listed));
    Listed** list = list_of(subject);
    *list = new (memory) Listed{note, *list, list, {forget, memory, nullptr}};
    MemoryContextRegisterResetCallback(context, &(*list)->callback);
    return (*list)->note;
  }

 private:
  struct Listed {
    Note note;
    Listed* next;
    Listed** list;
    MemoryContextCallback callback;
  };

  static Listed** list_of(const void* subject) {
    return &newest_[reinterpret_cast<std::uintptr_t>(subject) % kLists];
  }

  static void forget(void* listed) {
    Listed** link = static_cast<Listed*>(listed)->list;
    while (*link != listed) {
      link = &(*link)->next;
    }
    *link = (*link)->next;
  }

  static inline std::array<Listed*, kLists> newest_{};
};

}  // namespace cascade::pg
