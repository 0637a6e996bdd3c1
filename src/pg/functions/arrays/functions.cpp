// A draw for each row, from a list: array_weighted_choice() and array_weighted_sample().
#include "core/cascade/choice_table.hpp"
#include "core/cascade/replacement.hpp"
#include "core/tickets/lowest_tickets.hpp"
#include "pg/base/arguments.hpp"
#include "pg/base/keys.hpp"
#include "pg/base/results.hpp"
#include "pg/base/session_bits.hpp"
#include "pg/functions/arrays/list_site.hpp"

namespace cascade::pg {
namespace {

constexpr int kKArgument = 2;

struct Urn : ArrayRows {
  AnyPool<Value> pool = pool_over(rows());

  using ArrayRows::ArrayRows;
};

struct Choices : ArrayRows {
  ChoiceTable<Value> table{rows().view()};

  using ArrayRows::ArrayRows;
};

// No generator is kept between calls: PL/pgSQL would keep it past a setseed().
Datum choice(FunctionCallInfo fcinfo) {
  auto& site = site_of<ListSite<Choices>>(fcinfo);
  const Choices& choices = site.list(fcinfo);
  if (choices.drawable() == 0) {
    PG_RETURN_NULL();
  }
  SessionBits bits;
  Coin coin(bits);
  return site.return_item(fcinfo, choices.rows()[choices.table.choose(coin)].value);
}

Datum sample(FunctionCallInfo fcinfo) {
  auto& site = site_of<ListSite<Urn>>(fcinfo);
  const std::uint64_t k = read_k(fcinfo->args[kKArgument]);
  // The list is taken out while we draw. An error would leave its pool short of some rows, and
  // PL/pgSQL may call again after one.
  Urn& urn = site.take_list(fcinfo);
  Generator generator = generator_from_session();
  Coin coin(generator);
  DrawCounter counter(urn.rows().size(), k, 1);
  const Draws draws = std::visit(
      [&](auto& pool) {
        return draw_and_put_back(pool, counter, std::min<std::uint64_t>(k, urn.drawable()), coin);
      },
      urn.pool);
  site.put_back(urn);
  return array_of(site.types.item, urn.rows().view(), draws.view());
}

struct SeededSite : ListSite<ArrayRows> {
  KeyType key_type;
  SeedReader read_seed;

  explicit SeededSite(FunctionCallInfo fcinfo)
      : ListSite(fcinfo),
        key_type(key_type_of(types.item.oid, "key")),
        read_seed(argument_type(fcinfo, PG_NARGS() - 1), is_constant(fcinfo, PG_NARGS() - 1),
                  CurrentMemoryContext) {}
};

void require_distinct(Array<KeyHash>& hashes) {
  std::size_t comparisons = 0;
  std::sort(hashes.begin(), hashes.end(), [&](const KeyHash& a, const KeyHash& b) {
    host::check_for_cancel_at(comparisons++);
    return a < b;
  });
  if (std::adjacent_find(hashes.begin(), hashes.end()) != hashes.end()) {
    CASCADE_FAIL(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("items must not be repeated when there is a seed"),
                 errhint("Give the item once, with the sum of its weights."));
  }
}

template <bool kJustOne>
Datum consistent(FunctionCallInfo fcinfo) {
  auto& site = site_of<SeededSite>(fcinfo);
  const TicketSeed& seed = site.read_seed(fcinfo->args[PG_NARGS() - 1]);
  LowestTickets<Value> tickets(kJustOne ? 1 : read_k(fcinfo->args[kKArgument]));
  PlainValues borrowed;
  Array<KeyHash> hashes;
  for (const Row<Value>& row : site.list(fcinfo).rows()) {
    if (!row.value.is_null) {
      hashes.push_back(seed.hash(KeyText(row.value.datum, site.key_type).view()));
    }
    if (!row.weight.is_zero()) {
      if (row.value.is_null) {
        fail_on_null_key();
      }
      tickets.offer(row.value, {hashes[hashes.size() - 1], row.weight}, borrowed);
    }
    host::check_for_cancel();
  }
  require_distinct(hashes);
  tickets.settle(borrowed);
  if (kJustOne) {
    return site.return_item(fcinfo,
                            tickets.rows().empty() ? Value{0, true} : tickets.rows()[0].value);
  }
  return array_of(site.types.item, tickets.rows());
}

}  // namespace

CASCADE_EXPORT(array_weighted_choice, choice)
CASCADE_EXPORT(array_weighted_sample, sample)
CASCADE_EXPORT(array_consistent_choice, consistent<true>)
CASCADE_EXPORT(array_consistent_sample, consistent<false>)

}  // namespace cascade::pg
