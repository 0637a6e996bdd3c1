#include "pg/nodes/once/notes.hpp"

namespace cascade::pg {
namespace {

struct ListedNotes {
  const PlannerInfo* root;
  LevelNotes notes;
  ListedNotes* next;
  MemoryContextCallback forget;
};

// Those of all statements that are being planned, the newest first.
ListedNotes* all_notes = nullptr;

void forget_notes(void* listed) {
  ListedNotes** link = &all_notes;
  while (*link != listed) {
    link = &(*link)->next;
  }
  *link = (*link)->next;
}

LevelNotes* find_notes(const PlannerInfo* root) {
  for (ListedNotes* listed = all_notes; listed != nullptr; listed = listed->next) {
    if (listed->root == root) {
      return &listed->notes;
    }
  }
  return nullptr;
}

}  // namespace

LevelNotes& notes_on(PlannerInfo* root) {
  if (LevelNotes* notes = find_notes(root)) {
    return *notes;
  }
  MemoryContext context = GetMemoryChunkContext(root);
  void* memory = MemoryContextAlloc(context, sizeof(ListedNotes));
  all_notes = new (memory) ListedNotes{root, {}, all_notes, {forget_notes, memory, nullptr}};
  MemoryContextRegisterResetCallback(context, &all_notes->forget);
  return all_notes->notes;
}

const LevelNotes& known_of(const PlannerInfo* root) {
  static constexpr LevelNotes kBlank{};
  const LevelNotes* notes = find_notes(root);
  return notes != nullptr ? *notes : kBlank;
}

void note_draw(PlannerInfo* root) {
  while (root != nullptr && !std::exchange(notes_on(root).draws_within, true)) {
    root = root->parent_root;
  }
}

bool has_statement_drawn(const PlannerInfo* root) {
  while (all_notes != nullptr && root->parent_root != nullptr) {
    root = root->parent_root;
  }
  return known_of(root).draws_within;
}

bool has_drawing_subplan(const PlannerInfo* root, Node* expression) {
  return any_node(expression, [root](Node* node) {
    return IsA(node, SubPlan) && known_of(level_of(root, castNode(SubPlan, node))).draws_within;
  });
}

}  // namespace cascade::pg
