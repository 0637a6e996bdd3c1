// The samplers in moving-aggregate mode, which PostgreSQL uses when a frame's start moves.
#include "core/cascade/frame.hpp"
#include "pg/aggregates/transition.hpp"
#include "pg/base/results.hpp"

namespace cascade::pg {
namespace {

class FrameState {
 public:
  FrameState(const Parameters& parameters, const ValueType& type, Generator* generator)
      : frame_(parameters.k, parameters.max_draws),
        keeper_(type),
        coin_(*generator),
        parameters_(parameters) {}

  const Parameters& parameters() const { return parameters_; }
  const ValueType& value_type() const { return keeper_.type(); }
  std::span<const Row<Value>> rows() const { return frame_.rows(); }

  void offer(Value value, Weight weight, bool /*seeded*/, MemoryContext context) {
    const MemoryScope scope(context);
    frame_.push({value, weight}, keeper_);
    if (keeper_.bytes() > 2 * MaxAllocSize) {
      CASCADE_FAIL(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                   errmsg("values held for a window frame exceed 2 GB"),
                   errhint("Sample a key, and join the sample back to the table."));
    }
  }

  void remove_oldest(MemoryContext context) {
    const MemoryScope scope(context);
    frame_.pop(keeper_);
  }

  Draws draw() {
    check_room_for_draws(value_type(), rows(), frame_.sample_length());
    return frame_.draw(coin_);
  }

 private:
  Frame<Value> frame_;
  ValueKeeper keeper_;
  Coin<Generator> coin_;
  Parameters parameters_;
};

// Rows leave in the order in which they came, so the arguments are not needed.
Datum inverse(FunctionCallInfo fcinfo) {
  MemoryContext context = once_checked_context(fcinfo);
  auto* state = pointer_argument<FrameState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  state->remove_oldest(context);
  PG_RETURN_POINTER(state);
}

Datum frame_array(FunctionCallInfo fcinfo) {
  once_checked_context(fcinfo);
  auto* state = pointer_argument<FrameState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  return array_of(state->value_type(), state->rows(), state->draw().view());
}

Datum frame_choice(FunctionCallInfo fcinfo) {
  once_checked_context(fcinfo);
  auto* state = pointer_argument<FrameState>(fcinfo, 0);
  if (state == nullptr) {
    PG_RETURN_NULL();
  }
  const Draws draws = state->draw();
  if (draws.empty()) {
    PG_RETURN_NULL();
  }
  return return_copy(fcinfo, state->value_type(), state->rows()[draws[0]].value);
}

}  // namespace

CASCADE_EXPORT(cascade_wor_enter, transition<kWithoutReplacement, FrameState>)
CASCADE_EXPORT(cascade_wr_enter, transition<kWithReplacement, FrameState>)
CASCADE_EXPORT(cascade_bounded_enter, transition<kBounded, FrameState>)
CASCADE_EXPORT(cascade_choice_enter, transition<kChoice, FrameState>)
CASCADE_EXPORT(cascade_frame_leave, inverse)
CASCADE_EXPORT(cascade_frame_sample, frame_array)
CASCADE_EXPORT(cascade_frame_choice, frame_choice)

}  // namespace cascade::pg
