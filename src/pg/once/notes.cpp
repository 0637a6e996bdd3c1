#include "pg/once/notes.hpp"

#include "pg/base/notes.hpp"

namespace cascade::pg {
namespace {

// The number of lists is a prime, because addresses are aligned.
using NotesByLevel = Notes<LevelNotes, 509>;

LevelNotes* find_notes(const PlannerInfo* root) {
  return NotesByLevel::find([root](const LevelNotes& notes) { return notes.root == root; }, root);
}

}  // namespace

LevelNotes& notes_on(PlannerInfo* root) {
  if (LevelNotes* notes = find_notes(root)) {
    return *notes;
  }
  LevelNotes blank{};
  blank.root = root;
  return NotesByLevel::add(GetMemoryChunkContext(root), blank, root);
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
  while (root->parent_root != nullptr) {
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
