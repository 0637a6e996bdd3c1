#include "pg/executor/sweeper.hpp"

extern "C" {
#include <access/parallel.h>
#include <port/atomics.h>
#include <utils/dsa.h>
#include <utils/rel.h>
}

namespace cascade::pg {

// What the processes of a parallel sweep share. For each heap, the table's OID and a parallel scan
// descriptor follow this struct. The descriptor hands out that heap's pages.
struct SharedSweep {
  pg_atomic_uint64 rows_swept;
  pg_atomic_uint64 flushes;
  pg_atomic_uint64 bad_weights;
  dsa_pointer orders;
  std::size_t size_of_orders;
  std::size_t scans;
  std::size_t scan_size;

  static std::size_t size_for(std::size_t scans, std::size_t scan_size) {
    return MAXALIGN(sizeof(SharedSweep)) + scans * (MAXALIGN(sizeof(Oid)) + scan_size);
  }
  Oid& table(std::size_t i) {
    return *reinterpret_cast<Oid*>(reinterpret_cast<char*>(this) + size_for(i, scan_size));
  }
  ParallelTableScanDesc scan(std::size_t i) {
    return reinterpret_cast<ParallelTableScanDesc>(reinterpret_cast<char*>(&table(i)) +
                                                   MAXALIGN(sizeof(Oid)));
  }
};

namespace {

// All the descriptors have one size, because all the tables are heaps under one snapshot.
std::size_t size_of_a_scan(const List* heaps) {
  if (heaps == NIL) {
    return 0;
  }
  const auto* heap = static_cast<Heap*>(linitial(heaps));
  return MAXALIGN(table_parallelscan_estimate(heap->table(), heap->snapshot()));
}

// Copies the orders to where workers can read them. If the query has no shared area, it has no
// workers either.
void share_orders(Sweeper* self) {
  dsa_area* area = self->scan.ss.ps.state->es_query_dsa;
  SharedSweep* shared = self->shared;
  if (area == nullptr || self->orders.empty()) {
    return;
  }
  if (shared->size_of_orders > 0) {
    dsa_free(area, shared->orders);
  }
  shared->size_of_orders = self->orders.size();
  shared->orders = dsa_allocate_extended(area, self->orders.size(), DSA_ALLOC_HUGE);
  memcpy(dsa_get_address(area, shared->orders), self->orders.data(), self->orders.size());
}

Size estimate(CustomScanState* scan, ParallelContext* /*context*/) {
  const List* heaps = Sweeper::of(scan)->heaps.all();
  return SharedSweep::size_for(list_length(heaps), size_of_a_scan(heaps));
}

void initialize(CustomScanState* scan, ParallelContext* /*context*/, void* memory) {
  Sweeper* self = Sweeper::of(scan);
  SharedSweep* shared = self->shared = static_cast<SharedSweep*>(memory);
  pg_atomic_init_u64(&shared->rows_swept, 0);
  pg_atomic_init_u64(&shared->flushes, 0);
  pg_atomic_init_u64(&shared->bad_weights, 0);
  shared->size_of_orders = 0;
  shared->scans = 0;
  shared->scan_size = size_of_a_scan(self->heaps.all());
  for (Heap* heap : each<Heap>(self->heaps.all())) {
    shared->table(shared->scans) = RelationGetRelid(heap->table());
    heap->shared = shared->scan(shared->scans++);
    table_parallelscan_initialize(heap->table(), heap->shared, heap->snapshot());
  }
  share_orders(self);
}

void reinitialize(CustomScanState* scan, ParallelContext* /*context*/, void* /*memory*/) {
  for (const Heap* heap : each<Heap>(Sweeper::of(scan)->heaps.all())) {
    table_parallelscan_reinitialize(heap->table(), heap->shared);
  }
  share_orders(Sweeper::of(scan));
}

// A worker prunes partitions for itself, so its heaps are checked against the leader's. They could
// differ only through a function that is wrongly marked stable.
void attach(CustomScanState* scan, shm_toc* /*contents*/, void* memory) {
  Sweeper* self = Sweeper::of(scan);
  SharedSweep* shared = self->shared = static_cast<SharedSweep*>(memory);
  const auto require_same = [](bool is_same) {
    if (!is_same) {
      ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
              errmsg("parallel worker and leader pruned different partitions"));
    }
  };
  require_same(std::cmp_equal(list_length(self->heaps.all()), shared->scans));
  std::size_t i = 0;
  for (Heap* heap : each<Heap>(self->heaps.all())) {
    require_same(shared->table(i) == RelationGetRelid(heap->table()));
    heap->shared = shared->scan(i++);
  }
  if (shared->size_of_orders > 0) {
    dsa_area* area = scan->ss.ps.state->es_query_dsa;
    self->orders = {static_cast<char*>(dsa_get_address(area, shared->orders)),
                    shared->size_of_orders};
  }
}

// The shared memory is about to be freed, so the node collects the counts and drops its pointers.
void shut_down(CustomScanState* scan) {
  Sweeper* self = Sweeper::of(scan);
  self->pool_counts();
  self->shared = nullptr;
  for (Heap* heap : each<Heap>(self->heaps.all())) {
    heap->shared = nullptr;
  }
}

}  // namespace

void Sweeper::pool_counts() {
  const auto pool = [](std::uint64_t& count, pg_atomic_uint64& total) {
    if (!IsParallelWorker()) {
      count += pg_atomic_exchange_u64(&total, 0);
    } else if (count > 0) {
      pg_atomic_fetch_add_u64(&total, static_cast<int64>(std::exchange(count, 0)));
    }
  };
  if (shared != nullptr) {
    pool(counts.rows_swept, shared->rows_swept);
    pool(counts.flushes, shared->flushes);
    pool(counts.bad_weights, shared->bad_weights);
  }
}

void add_parallel_methods(CustomExecMethods& methods) {
  methods.EstimateDSMCustomScan = estimate;
  methods.InitializeDSMCustomScan = initialize;
  methods.ReInitializeDSMCustomScan = reinitialize;
  methods.InitializeWorkerCustomScan = attach;
  methods.ShutdownCustomScan = shut_down;
}

}  // namespace cascade::pg
