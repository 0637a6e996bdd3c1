// A parallel sweep's shared memory: a heap scan for each leaf, which hands out its pages.
#include "pg/nodes/sample/state.hpp"

extern "C" {
#include <port/atomics.h>
#include <utils/rel.h>
}

namespace cascade::pg {

// The scans follow, each behind the OID of its table.
struct SharedSweep {
  pg_atomic_uint64 rows_swept;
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

// All are heaps, under one snapshot.
std::size_t size_of_a_scan(const List* leaves) {
  if (leaves == NIL) {
    return 0;
  }
  const auto* leaf = static_cast<Leaf*>(linitial(leaves));
  return MAXALIGN(table_parallelscan_estimate(leaf->table(), leaf->snapshot()));
}

Size estimate(CustomScanState* scan, ParallelContext* /*context*/) {
  const List* leaves = SampleScan::of(scan)->leaves;
  return SharedSweep::size_for(list_length(leaves), size_of_a_scan(leaves));
}

void initialize(CustomScanState* scan, ParallelContext* /*context*/, void* memory) {
  SampleScan* self = SampleScan::of(scan);
  SharedSweep* shared = self->shared = static_cast<SharedSweep*>(memory);
  pg_atomic_init_u64(&shared->rows_swept, 0);
  shared->scans = 0;
  shared->scan_size = size_of_a_scan(self->leaves);
  for (Leaf* leaf : each<Leaf>(self->leaves)) {
    shared->table(shared->scans) = RelationGetRelid(leaf->table());
    leaf->shared = shared->scan(shared->scans++);
    table_parallelscan_initialize(leaf->table(), leaf->shared, leaf->snapshot());
  }
}

void reinitialize(CustomScanState* scan, ParallelContext* /*context*/, void* /*memory*/) {
  for (const Leaf* leaf : each<Leaf>(SampleScan::of(scan)->leaves)) {
    table_parallelscan_reinitialize(leaf->table(), leaf->shared);
  }
}

// A worker prunes partitions for itself. It could differ from the leader only through a function
// that is wrongly marked stable.
void attach(CustomScanState* scan, shm_toc* /*contents*/, void* memory) {
  SampleScan* self = SampleScan::of(scan);
  SharedSweep* shared = self->shared = static_cast<SharedSweep*>(memory);
  std::size_t i = 0;
  for (Leaf* leaf : each<Leaf>(self->leaves)) {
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
    self->counts.rows_swept +=
        pg_atomic_read_u64(&std::exchange(self->shared, nullptr)->rows_swept);
  }
  for (Leaf* leaf : each<Leaf>(self->leaves)) {
    leaf->shared = nullptr;
  }
}

}  // namespace

void report_rows_swept(SharedSweep* shared, std::uint64_t rows) {
  pg_atomic_fetch_add_u64(&shared->rows_swept, static_cast<int64>(rows));
}

void add_parallel_methods(CustomExecMethods& methods) {
  methods.EstimateDSMCustomScan = estimate;
  methods.InitializeDSMCustomScan = initialize;
  methods.ReInitializeDSMCustomScan = reinitialize;
  methods.InitializeWorkerCustomScan = attach;
  methods.ShutdownCustomScan = shut_down;
}

}  // namespace cascade::pg
