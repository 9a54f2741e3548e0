#include "common.cuh"

// Joint tables of up to this many cells are counted in shared memory, and larger ones are hashed.
constexpr i64 kDirectCells = 2048;
constexpr u64 kEmpty = ~0ULL;
constexpr double kFixedPoint = 1LL << 57;  // Entropies are under 32 bits.

// The slot of a key in an open-addressing table that is at most half full.
__device__ inline i64 slot_of(u64 key, u64* keys, i64 capacity) {
  i64 slot = (key * 0x9E3779B97F4A7C15ULL >> 32) & (capacity - 1);
  for (;; slot = (slot + 1) & (capacity - 1)) {
    const u64 seen = atomicCAS(keys + slot, kEmpty, key);
    if (seen == kEmpty || seen == key) return slot;
  }
}

// Batched chains and joint entropies of quantised columns: one block for each list of columns.
//
// List b is columns[bounds[b] .. bounds[b + 1]): addresses of `samples` codes, each under its
// entry of `spans`. entropies[i] gets the joint entropy of its list up to column i. `masses` are
// the samples' positive weights as integers, which add up to `total`.
//
// Row b of `labels` ends as a column of codes for the whole list, each under
// max(capacity, kDirectCells). `tables` holds 2 * capacity words a list, where capacity is a power
// of two of at least 2 * samples; it may be empty if no product of spans is over kDirectCells.
// All sums are of integers, so the result does not depend on the order of the threads.
extern "C" __global__ void discrete_chains(const i64* __restrict__ columns,
                                           const i64* __restrict__ spans,
                                           const i64* __restrict__ bounds,
                                           const i64* __restrict__ masses, i64 total, i64 samples,
                                           i64 capacity, u64* tables, int* labels,
                                           double* __restrict__ entropies) {
  __shared__ u64 direct[kDirectCells];
  const i64 list = blockIdx.x;
  labels += list * samples;
  for (i64 sample = threadIdx.x; sample < samples; sample += blockDim.x) labels[sample] = 0;

  i64 span = 1, occupied = 0, entropy = 0;
  for (i64 i = bounds[list]; i < bounds[list + 1]; ++i) {
    if (occupied < samples) {  // Once all samples differ, no column adds anything.
      const int* codes = reinterpret_cast<const int*>(columns[i]);
      const bool hashed = span * spans[i] > kDirectCells;
      span = hashed ? capacity : span * spans[i];
      u64* keys = hashed ? tables + list * 2 * capacity : nullptr;
      u64* cells = hashed ? keys + capacity : direct;
      for (i64 cell = threadIdx.x; cell < span; cell += blockDim.x) {
        cells[cell] = 0;
        if (hashed) keys[cell] = kEmpty;
      }
      __syncthreads();

      for (i64 sample = threadIdx.x; sample < samples; sample += blockDim.x) {
        const i64 key = labels[sample] * spans[i] + codes[sample];
        const i64 cell = hashed ? slot_of(key, keys, capacity) : key;
        atomicAdd(cells + cell, u64(masses[sample]));
        labels[sample] = int(cell);
      }
      __syncthreads();

      occupied = entropy = 0;
      for (i64 cell = threadIdx.x; cell < span; cell += blockDim.x) {
        if (cells[cell] == 0) continue;
        const double share = double(cells[cell]) / double(total);
        entropy += llrint(-share * log2(share) * kFixedPoint);
        ++occupied;
      }
      entropy = block_sum(entropy);
      occupied = block_sum(occupied);
    }
    if (threadIdx.x == 0) entropies[i] = double(entropy) / kFixedPoint;
  }
}
