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

// Batched chains of quantised columns: one block for each list of columns.
//
// List b is columns[bounds[b] .. bounds[b + 1]): addresses of `samples` codes, each under its
// entry of `spans`. terms[i] gets column i's entropy given those before it in its list. If
// `weighted`, `masses` are the samples' positive weights as integers; they add up to `total`.
//
// `labels` has room for a column a list. `tables` holds 2 * capacity words a list, where capacity
// is a power of two of at least 2 * samples; it may be empty if no table can outgrow kDirectCells.
// All sums are of integers, so the result does not depend on the order of the threads.
extern "C" __global__ void discrete_chains(const i64* __restrict__ columns,
                                           const i64* __restrict__ spans,
                                           const i64* __restrict__ bounds, i64 weighted,
                                           const i64* __restrict__ masses, i64 total, i64 samples,
                                           i64 capacity, u64* tables, int* labels,
                                           double* __restrict__ terms) {
  // Shared memory adds only 32 bits at a time in hardware, so a mass carries into a second word.
  __shared__ unsigned low[kDirectCells], high[kDirectCells];
  const i64 list = blockIdx.x;
  labels += list * samples;
  for (i64 sample = threadIdx.x; sample < samples; sample += blockDim.x) labels[sample] = 0;

  i64 span = 1, occupied = 0, entropy = 0;
  for (i64 i = bounds[list]; i < bounds[list + 1]; ++i) {
    const i64 before = entropy;
    if (occupied < samples) {  // Once all samples differ, no column adds anything.
      const int* codes = reinterpret_cast<const int*>(columns[i]);
      const bool hashed = span * spans[i] > kDirectCells;
      span = hashed ? capacity : span * spans[i];
      u64* keys = tables + list * 2 * capacity;
      u64* cells = keys + capacity;
      // Many samples in a few cells would queue, so each lane then has a table of its own.
      const int copies = !hashed && span * kWarp <= kDirectCells && samples > 512 ? kWarp : 1;
      for (i64 cell = threadIdx.x; cell < span * copies; cell += blockDim.x) {
        if (hashed) {
          keys[cell] = kEmpty, cells[cell] = 0;
        } else {
          low[cell] = high[cell] = 0;
        }
      }
      __syncthreads();

      for (i64 sample = threadIdx.x; sample < samples; sample += blockDim.x) {
        i64 cell = labels[sample] * spans[i] + codes[sample];
        const u64 mass = weighted ? masses[sample] : 1;
        if (hashed) {
          cell = slot_of(cell, keys, capacity);
          atomicAdd(cells + cell, mass);
        } else {
          const i64 at = cell * copies + (threadIdx.x & (copies - 1));
          const unsigned old = atomicAdd(low + at, unsigned(mass));
          if (weighted) atomicAdd(high + at, unsigned(mass >> 32) + (old + unsigned(mass) < old));
        }
        labels[sample] = int(cell);
      }
      __syncthreads();

      occupied = entropy = 0;
      for (i64 cell = threadIdx.x; cell < span; cell += blockDim.x) {
        u64 mass = hashed ? cells[cell] : 0;
        for (i64 at = cell * copies; at < (cell + 1) * copies && !hashed; ++at) {
          mass += low[at] + (u64(high[at]) << 32);
        }
        if (mass == 0) continue;
        const double share = double(mass) / double(total);
        entropy += llrint(-share * log2(share) * kFixedPoint);
        ++occupied;
      }
      entropy = block_sum(entropy);
      occupied = block_sum(occupied);
    }
    if (threadIdx.x == 0) terms[i] = double(entropy - before) / kFixedPoint;
  }
}
