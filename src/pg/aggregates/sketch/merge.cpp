// Merging sketches.
//
// cascade_merge()'s state is itself a cascade_sketch, so that other servers can compute it in part.
// It is an expanded object, so that a small sketch costs an append rather than a rewrite. All that
// it needs is inside it: Citus calls these functions with no fn_expr, and drops fn_extra.
#include "pg/aggregates/call_site.hpp"
#include "pg/aggregates/twins.hpp"
#include "pg/types/sketch/datum.hpp"
#include "pg/types/sketch/io.hpp"

extern "C" {
#include <nodes/execnodes.h>
#include <utils/builtins.h>
#include <utils/expandeddatum.h>
}

namespace cascade::pg {
namespace {

class TextKeeper {
 public:
  Text keep(Text text) {
    if (text.is_null()) {
      return text;
    }
    auto* copy = static_cast<char*>(std::memcpy(host::allocate(text.size), text.data, text.size));
    bytes_ += text.size;
    return {copy, text.size};
  }

  void drop(Text text) noexcept {
    if (!text.is_null()) {
      bytes_ -= text.size;
      host::deallocate(const_cast<char*>(text.data));
    }
  }

  std::size_t bytes() const { return bytes_; }

 private:
  std::size_t bytes_ = 0;
};

// The executor keeps an expanded state as it is if its context is a child of the aggregate's. A
// child for each group would make hash aggregation quadratic, because it visits them all to count
// memory. So groups share one. That is safe because a state is deleted singly only when a function
// replaces it: ours never does, and no other is given a state that it could write to.
MemoryContext context_for_states(MemoryContext parent) {
  for (MemoryContext child = parent->firstchild; child != nullptr; child = child->nextchild) {
    if (strcmp(child->name, "cascade_merge states") == 0) {
      return child;
    }
  }
  return call_postgres([parent] {
    // NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): PostgreSQL's macro
    return AllocSetContextCreate(parent, "cascade_merge states", ALLOCSET_START_SMALL_SIZES);
  });
}

class ExpandedSketch : public ExpandedObjectHeader {
 public:
  ExpandedSketch(MemoryContext context, std::uint64_t k)
      : ExpandedObjectHeader(), cascade_(k), generator_(generator_from_session()) {
    EOH_init_header(this, &kMethods, context);
  }

  static ExpandedSketch* create(MemoryContext aggregate_context, std::uint64_t k) {
    MemoryContext context = context_for_states(aggregate_context);
    return create_in<ExpandedSketch>(context, context, k);
  }

  // Returns null unless the datum is a read-write expanded object, which we may change.
  static ExpandedSketch* writable(Datum sketch) {
    return VARATT_IS_EXTERNAL_EXPANDED_RW(DatumGetPointer(sketch))
               ? static_cast<ExpandedSketch*>(DatumGetEOHP(sketch))
               : nullptr;
  }

  // Decoding `sketch` allocates in the caller's memory context, and not in the state's.
  void merge(Bytes sketch) {
    const std::optional<SketchOfOne> one =
        cascade_.count() < kMaxCount ? SketchOfOne::read(sketch, cascade_.k()) : std::nullopt;
    if (one) {
      change([&](auto& coin) { cascade_.offer({one->value, one->weight.get()}, coin, keeper_); });
    } else {
      const DecodedSketch other(sketch);
      change([&](auto& coin) { cascade_.merge(other, coin, keeper_); });
    }
  }

 private:
  template <class Change>
  void change(Change with_coin) {
    const MemoryScope scope(eoh_context);
    Coin coin(generator_);
    flat_ = {};
    with_coin(coin);
    if (keeper_.bytes() > kMaxVarlenaData) {
      cascade_.settle(coin, keeper_);
      if (keeper_.bytes() > kMaxVarlenaData) {
        throw std::length_error(kSketchTooLarge);
      }
    }
  }

  // Settling makes random draws, so the bytes are cached: every reader until the next merge sees
  // the same sample.
  Bytes flat() {
    if (flat_.empty()) {
      const MemoryScope scope(eoh_context);
      Coin coin(generator_);
      cascade_.settle(coin, keeper_);
      flat_ = encode(cascade_);
    }
    return flat_.view();
  }

  static Size flat_size(ExpandedObjectHeader* header) {
    return boundary([=] { return VARHDRSZ + static_cast<ExpandedSketch*>(header)->flat().size(); });
  }

  // PostgreSQL has just called flat_size(), so flat_ is up to date.
  static void flatten(ExpandedObjectHeader* header, void* result, Size size) {
    SET_VARSIZE(result, size);
    std::memcpy(VARDATA(result), static_cast<ExpandedSketch*>(header)->flat_.data(),
                size - VARHDRSZ);
  }

  static constexpr ExpandedObjectMethods kMethods = {flat_size, flatten};

  Cascade<Text> cascade_;
  TextKeeper keeper_;
  Generator generator_;
  Array<std::uint8_t> flat_;
};

Datum return_as_it_is(FunctionCallInfo fcinfo, NullableDatum sketch) {
  fcinfo->isnull = sketch.isnull;
  return sketch.value;
}

Datum return_merged(FunctionCallInfo fcinfo, NullableDatum first, NullableDatum second) {
  if (first.isnull || second.isnull) {
    return return_as_it_is(fcinfo, first.isnull ? second : first);
  }
  DecodedSketch merged(bytes_of(first.value));
  Generator generator = generator_from_session();
  Coin coin(generator);
  PlainValues borrowed;
  merged.merge(DecodedSketch(bytes_of(second.value)), coin, borrowed);
  merged.settle(coin, borrowed);
  return to_varlena(encode(merged).view());
}

Datum merge_two(FunctionCallInfo fcinfo) {
  return return_merged(fcinfo, fcinfo->args[0], fcinfo->args[1]);
}

template <int kTextArgument>
Datum merge_with_text(FunctionCallInfo fcinfo) {
  NullableDatum sketches[] = {fcinfo->args[0], fcinfo->args[1]};
  if (NullableDatum& given = sketches[kTextArgument]; !given.isnull) {
    given.value = sketch_from_text(call_postgres([&] { return TextDatumGetCString(given.value); }));
  }
  return return_merged(fcinfo, sketches[0], sketches[1]);
}

// In moving-aggregate mode an inverse function also changes the state, and it may be anyone's, so
// the state is not expanded. Such an aggregate is known by having a memory context of its own.
bool is_moving_aggregate(FunctionCallInfo fcinfo, MemoryContext context) {
  return IsA(fcinfo->context, WindowAggState) &&
         context != castNode(WindowAggState, fcinfo->context)->aggcontext;
}

// This is also the combine function. It is not strict, or else PostgreSQL would copy the first
// sketch as the state, unexpanded.
Datum merge_transition(FunctionCallInfo fcinfo) {
  MemoryContext context = aggregate_context(fcinfo);
  if (fcinfo->flinfo->fn_extra == nullptr && IsA(fcinfo->context, WindowAggState)) {
    call_postgres([=] { require_marks_unless_on_top(castNode(WindowAggState, fcinfo->context)); });
    mark_checked(fcinfo);
  }
  if (PG_ARGISNULL(1)) {
    return return_as_it_is(fcinfo, fcinfo->args[0]);
  }
  if (is_moving_aggregate(fcinfo, context)) {
    return merge_two(fcinfo);
  }
  const Bytes other = bytes_of(PG_GETARG_DATUM(1));
  ExpandedSketch* state = PG_ARGISNULL(0) ? nullptr : ExpandedSketch::writable(PG_GETARG_DATUM(0));
  if (state == nullptr) {
    state = ExpandedSketch::create(context, SketchHeader::read(other).k);
    if (!PG_ARGISNULL(0)) {
      state->merge(bytes_of(PG_GETARG_DATUM(0)));
    }
  }
  state->merge(other);
  return EOHPGetRWDatum(state);
}

// Returns a flat copy, so that the result neither depends on the aggregate's memory nor changes
// under a reader.
Datum merge_final(FunctionCallInfo fcinfo) {
  aggregate_context(fcinfo);
  return PointerGetDatum(call_postgres([=] { return PG_DETOAST_DATUM_COPY(PG_GETARG_DATUM(0)); }));
}

}  // namespace

CASCADE_EXPORT(cascade_merge_transition, merge_transition)
CASCADE_EXPORT(cascade_merge_final, merge_final)
CASCADE_EXPORT(cascade_merge_two, merge_two)
CASCADE_EXPORT(cascade_merge_text_left, merge_with_text<0>)
CASCADE_EXPORT(cascade_merge_text_right, merge_with_text<1>)

}  // namespace cascade::pg
