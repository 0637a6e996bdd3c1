// A parallel sweep's shared memory: a heap scan for each leaf, which hands out its pages, and the
// rows that probes have already drawn.
#include "pg/executor/sample/state.hpp"

extern "C" {
#include <port/atomics.h>
#include <utils/rel.h>
}

namespace cascade::pg {

// The scans follow, each behind the OID of its table, and then the rows to skip.
struct SharedSweep {
  pg_atomic_uint64 rows_swept;
  pg_atomic_uint64 flushes;
  std::size_t scans;
  std::size_t scan_size;
  std::size_t room_to_skip;
  std::size_t to_skip;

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
  Address* skipped() { return reinterpret_cast<Address*>(&table(scans)); }
};

namespace {

// All are heaps, under one snapshot.
std::size_t size_of_a_scan(const List* leaves) {
  if (leaves == NIL) {
    return 0;
  }
  const auto* leaf = static_cast<Leaf*>(linitial(leaves));
  return MAXALIGN(table_parallelscan_estimate(leaf->table(), leaf->snapshot()));
}

// The memory is kept for later runs, whose probes may have drawn more.
std::size_t room_to_skip(const SampleScan* self) {
  constexpr std::size_t kSpare = 256;
  return self->skipped != nullptr ? 2 * self->skipped->size() + kSpare : 0;
}

void share_skipped(const SampleScan* self) {
  self->shared->to_skip = self->skipped != nullptr ? self->skipped->size() : 0;
  if (self->skipped != nullptr) {
    std::copy(self->skipped->begin(), self->skipped->end(), self->shared->skipped());
  }
}

Size estimate(CustomScanState* scan, ParallelContext* /*context*/) {
  const SampleScan* self = SampleScan::of(scan);
  const List* leaves = self->leaves.all();
  return SharedSweep::size_for(list_length(leaves), size_of_a_scan(leaves)) +
         room_to_skip(self) * sizeof(Address);
}

void initialize(CustomScanState* scan, ParallelContext* /*context*/, void* memory) {
  SampleScan* self = SampleScan::of(scan);
  SharedSweep* shared = self->shared = static_cast<SharedSweep*>(memory);
  pg_atomic_init_u64(&shared->rows_swept, 0);
  pg_atomic_init_u64(&shared->flushes, 0);
  shared->scans = 0;
  shared->scan_size = size_of_a_scan(self->leaves.all());
  for (Leaf* leaf : each<Leaf>(self->leaves.all())) {
    shared->table(shared->scans) = RelationGetRelid(leaf->table());
    leaf->shared = shared->scan(shared->scans++);
    table_parallelscan_initialize(leaf->table(), leaf->shared, leaf->snapshot());
  }
  shared->room_to_skip = room_to_skip(self);
  share_skipped(self);
}

void reinitialize(CustomScanState* scan, ParallelContext* /*context*/, void* /*memory*/) {
  for (const Leaf* leaf : each<Leaf>(SampleScan::of(scan)->leaves.all())) {
    table_parallelscan_reinitialize(leaf->table(), leaf->shared);
  }
  share_skipped(SampleScan::of(scan));
}

// A worker prunes partitions for itself. It could differ from the leader only through a function
// that is wrongly marked stable.
void attach(CustomScanState* scan, shm_toc* /*contents*/, void* memory) {
  SampleScan* self = SampleScan::of(scan);
  SharedSweep* shared = self->shared = static_cast<SharedSweep*>(memory);
  std::size_t i = 0;
  for (Leaf* leaf : each<Leaf>(self->leaves.all())) {
    if (i == shared->scans || shared->table(i) != RelationGetRelid(leaf->table())) {
      ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
              errmsg("parallel worker and leader pruned different partitions"));
    }
    leaf->shared = shared->scan(i++);
  }
}

// The memory is about to go.
void shut_down(CustomScanState* scan) {
  SampleScan* self = SampleScan::of(scan);
  if (self->shared != nullptr) {
    self->counts.rows_swept += pg_atomic_read_u64(&self->shared->rows_swept);
    self->counts.flushes += pg_atomic_read_u64(&self->shared->flushes);
    self->shared = nullptr;
  }
  for (Leaf* leaf : each<Leaf>(self->leaves.all())) {
    leaf->shared = nullptr;
  }
}

}  // namespace

bool can_share_skipped(const SampleScan& sweep, std::size_t rows) {
  return sweep.shared == nullptr || rows <= sweep.shared->room_to_skip;
}

const Addresses& rows_to_skip(const SampleScan& sweep) {
  if (sweep.skipped != nullptr) {
    return *sweep.skipped;
  }
  auto* rows = create_in<Addresses>(CurrentMemoryContext);
  if (sweep.shared != nullptr) {
    rows->insert(sweep.shared->skipped(), sweep.shared->skipped() + sweep.shared->to_skip);
  }
  return *rows;
}

void report_counts(SampleScan& sweep) {
  const auto move = [](std::uint64_t& count, pg_atomic_uint64& total) {
    if (count > 0) {
      pg_atomic_fetch_add_u64(&total, static_cast<int64>(std::exchange(count, 0)));
    }
  };
  if (sweep.shared != nullptr) {
    move(sweep.counts.rows_swept, sweep.shared->rows_swept);
    move(sweep.counts.flushes, sweep.shared->flushes);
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
