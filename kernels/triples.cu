#include "common.cuh"

constexpr int kMostCells = 81;  // MAX_CATEGORIES squared.
constexpr u64 kNoPair = ~0ULL;

// Bit-packed columns and the tables of their entropies: as in discrete_pairs, with its `sums` for
// all pairs in `paired`.
struct Table {
  const u64* planes;
  i64 categories, words, variables;
  const i64 *terms, *paired;

  __device__ const u64* plane(i64 category) const { return planes + category * words * variables; }

  // The samples in a cell of the table of x and y, and of those, with z in the category c if c > 0.
  __device__ int count(i64 x, i64 y, i64 cell, i64 z, i64 c) const {
    const u64 *xs = plane(cell / categories) + x, *ys = plane(cell % categories) + y;
    const u64* zs = c ? plane(c) + z : xs;
    int found = 0;
    for (i64 at = 0; at < words * variables; at += variables) {
      found += __popcll(xs[at] & ys[at] & zs[at]);
    }
    return found;
  }

  // The sum of terms of a triple's table. `sizes` has those of the cells of x and y, or is null.
  __device__ i64 sum(i64 x, i64 y, i64 z, const int* sizes) const {
    i64 total = 0;
    for (i64 cell = 0; cell < categories * categories; ++cell) {
      int rest = sizes ? sizes[cell] : count(x, y, cell, z, 0);
      for (i64 c = 1; c < categories && rest; ++c) {
        const int found = count(x, y, cell, z, c);
        total += terms[found];
        rest -= found;
      }
      total += terms[rest];
    }
    return total;
  }

  // Offers x the pair y * variables + z, given the triple's sum. Ties go to the lower pair.
  //
  // A gain and a pair do not fit one atomic word. So only the pair is swapped, and its gain is
  // worked out again. floors[x] is raised after that: it is never above the held pair's gain.
  __device__ void offer(i64 x, u64 pair, i64 triple, i64* floors, u64* pairs) const {
    const i64 gain = triple - paired[pair], least = static_cast<volatile i64*>(floors)[x];
    if (gain < least) return;
    __threadfence();
    u64 held = static_cast<volatile u64*>(pairs)[x];
    if (gain == least && held < pair) return;
    while (true) {
      if (held != kNoPair) {
        const i64 other = sum(x, held / variables, held % variables, nullptr) - paired[held];
        if (other > gain || (other == gain && held < pair)) return;
      }
      const u64 seen = atomicCAS(pairs + x, held, pair);
      if (seen == held) break;
      held = seen;
    }
    __threadfence();
    atomicMax(floors + x, gain);
  }
};

// Offers triples x < y < z to each of their members, which keep the pair that tells the most.
//
// A block has one pair x, y: that of the number first + blockIdx.x = y (y - 1) / 2 + x. At the
// start of a search, `pairs` holds kNoPair and `floors` the lowest integer.
extern "C" __global__ void best_pairs(const u64* __restrict__ planes, i64 categories, i64 words,
                                      i64 variables, const i64* __restrict__ terms,
                                      const i64* __restrict__ paired, i64 first, i64* floors,
                                      u64* pairs) {
  __shared__ int sizes[kMostCells];
  const Table table{planes, categories, words, variables, terms, paired};
  const i64 number = first + blockIdx.x, n = variables;
  i64 y = i64(sqrt(2.0 * number)) + 2;
  while (y * (y - 1) / 2 > number) --y;
  const i64 x = number - y * (y - 1) / 2;
  for (int cell = threadIdx.x; cell < categories * categories; cell += blockDim.x) {
    sizes[cell] = table.count(x, y, cell, 0, 0);
  }
  __syncthreads();
  // Threads differ in z alone: its words are read coalesced, and those of x and y broadcast.
  for (i64 z = y + 1 + threadIdx.x; z < n; z += blockDim.x) {
    const i64 triple = table.sum(x, y, z, sizes);
    table.offer(x, y * n + z, triple, floors, pairs);
    table.offer(y, x * n + z, triple, floors, pairs);
    table.offer(z, x * n + y, triple, floors, pairs);
  }
}
