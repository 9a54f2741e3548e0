#include "common.cuh"

// solver/filling.py for many roots at once: one block a root, and one thread a chain.

constexpr double kDamping = 0.9;

// One thread's partition of the samples. A cell goes by its first sample, and the cells that a
// column cuts from one are linked as siblings. The threads' arrays are interleaved.
struct Partition {
  i64* room;
  const i64* masses;  // Null if the samples weigh the same.
  i64 samples, total, cells;
  double entropy;

  __device__ i64& label(i64 sample) { return room[3 * sample * blockDim.x]; }
  __device__ i64& sibling(i64 sample) { return room[(3 * sample + 1) * blockDim.x]; }
  __device__ i64& mass(i64 sample) { return room[(3 * sample + 2) * blockDim.x]; }

  __device__ void start_from(i64 column) {
    for (i64 s = 0; s < samples; ++s) label(s) = 0;
    cells = 0, entropy = 0;
    refine(column);
  }

  // The entropy of the codes at this address, given the cells.
  __device__ double refine(i64 column) {
    if (cells == samples) return 0;
    const int* codes = reinterpret_cast<const int*>(column);
    for (i64 s = 0; s < samples; ++s) {
      i64 cell = label(s);
      while (cell != s && codes[cell] != codes[s]) {
        if (sibling(cell) < 0) sibling(cell) = s;
        cell = sibling(cell);
      }
      if (cell == s) sibling(s) = -1, mass(s) = 0;
      label(s) = cell;
      mass(cell) += masses ? masses[s] : 1;
    }
    const double before = entropy;
    cells = 0, entropy = 0;
    for (i64 s = 0; s < samples; ++s) {
      if (label(s) != s) continue;
      const double share = double(mass(s)) / double(total);
      entropy -= share * log2(share), ++cells;
    }
    return entropy - before;
  }
};

// Every thread adds in the same order, so they all take the same branches.
__device__ inline double sum_of(const double* values, i64 n) {
  __syncthreads();
  double sum = 0;
  for (i64 i = 0; i < n; ++i) sum += values[i];
  __syncthreads();
  return sum;
}

// The places by falling value. All must call it, and it ends in a barrier.
__device__ inline void sort_falling(const double* values, i64 n, i64* order) {
  for (i64 i = threadIdx.x; i < n; i += blockDim.x) {
    // Doubles that are not negative are ordered as their bits are, which compare faster.
    const i64 own = __double_as_longlong(values[i]);
    i64 rank = 0;
    for (i64 j = 0; j < i; ++j) rank += __double_as_longlong(values[j]) >= own;
    for (i64 j = i; j < n; ++j) rank += __double_as_longlong(values[j]) > own;
    order[rank] = i;
  }
  __syncthreads();
}

// filled[r] gets whether, given unit r, the units after it have a base that exceeds the level by at
// most tolerances[r] in all. `columns` are the units' addresses, and `masses` as in
// discrete_chains.
//
// A root has 3 * units of `numbers`, and units + 3 * samples * blockDim.x of `indices`.
extern "C" __global__ void fill_roots(const i64* __restrict__ columns,
                                      const double* __restrict__ entropies, i64 units, double level,
                                      const double* __restrict__ tolerances, i64 weighted,
                                      const i64* __restrict__ masses, i64 total, i64 samples,
                                      double* numbers, i64* indices, i64* __restrict__ filled) {
  const i64 r = blockIdx.x, n = units - r - 1, root = columns[r];
  const double tolerance = tolerances[r];
  double *wanted = numbers + r * 3 * units, *alone = wanted + units, *terms = alone + units;
  i64* order = indices + r * (units + 3 * samples * blockDim.x);
  Partition cells{order + units + threadIdx.x, weighted ? masses : nullptr, samples, total};
  columns += r + 1;
  i64 short_of = 0;
  for (i64 u = threadIdx.x; u < n; u += blockDim.x) {
    cells.start_from(root);
    wanted[u] = fmax(entropies[r + 1 + u] - level, 0.0), alone[u] = cells.refine(columns[u]);
    short_of += wanted[u] > alone[u];
  }
  double left = sum_of(wanted, n);
  if (threadIdx.x == 0) filled[r] = left <= tolerance;
  if (left <= tolerance || block_sum(short_of)) return;

  sort_falling(wanted, n, order);
  if (threadIdx.x == 0) {
    cells.start_from(root);
    for (i64 i = 0; i < n; ++i) terms[i] = cells.refine(columns[order[i]]);
  }
  const double whole = sum_of(terms, n), enough = whole - fmax(whole - left, tolerance) / 2;
  if (left > whole + tolerance) return;
  i64 length = 1;
  for (double sum = 0; length <= n && (sum += terms[length - 1]) < enough;) ++length;
  ++length;

  for (double budget = 1 + tolerance / left; 2 * length <= n && budget > 0;) {
    __syncthreads();
    for (i64 u = threadIdx.x; u < n; u += blockDim.x)
      terms[u] = wanted[u] > 0 ? wanted[u] / alone[u] : 0;
    if (sum_of(terms, n) <= budget) {
      if (threadIdx.x == 0) filled[r] = 1;
      return;
    }
    sort_falling(wanted, n, order);
    for (i64 first = threadIdx.x * length; first < n; first += blockDim.x * length) {
      const i64 last = first + length <= n ? first + length : first;  // Only whole chains count.
      double weight = 1, sum = 0;
      cells.start_from(root);
      for (i64 i = first; i < last; ++i) {
        sum += terms[i] = cells.refine(columns[order[i]]);
        if (terms[i] > 0) weight = fmin(weight, wanted[order[i]] / terms[i]);
      }
      weight *= sum >= enough ? kDamping : 0;
      for (i64 i = first; i < last; ++i) wanted[order[i]] -= weight * terms[i];
      // From here on, `terms` holds the weights.
      for (i64 i = first; i < first + length && i < n; ++i)
        terms[i] = i == first && last > first ? weight : 0;
    }
    budget -= sum_of(terms, n);
    const double before = left;
    left = sum_of(wanted, n);
    if (left >= 0.95 * before) length += length / 2;
  }
}
