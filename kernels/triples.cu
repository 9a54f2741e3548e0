#include "common.cuh"

// For each variable x from `first` on, the pair y < z that tells the most about it.
//
// `planes` and `terms` are as in discrete_pairs, and `paired` is its `sums` for all pairs. Each x
// has `shares` blocks, which take every shares-th y. A block writes its best gain, the rank of that
// pair, and y * variables + z (or -1) to its three entries of `found`.
extern "C" __global__ void best_pairs(const u64* __restrict__ planes, i64 categories, i64 words,
                                      i64 variables, const i64* __restrict__ terms,
                                      const i64* __restrict__ paired, const i64* __restrict__ ranks,
                                      i64 first, i64 shares, i64* __restrict__ found) {
  const i64 x = first + blockIdx.x / shares, plane = words * variables;
  Candidate best{0, 0, -1};
  for (i64 y = blockIdx.x % shares; y < variables; y += shares) {
    // Threads differ in z alone: its words are read coalesced, and those of x and y broadcast.
    for (i64 z = y + 1 + threadIdx.x; z < variables && y != x; z += blockDim.x) {
      if (z == x) continue;
      i64 gain = -paired[y * variables + z];
      for (i64 cell = 0; cell < categories * categories; ++cell) {
        const u64* xs = planes + cell / categories * plane + x;
        const u64* ys = planes + cell % categories * plane + y;
        int rest = 0;
        for (i64 c = 1; c < categories; ++c) {
          const u64* zs = planes + c * plane + z;
          int count = 0;
          for (i64 at = 0; at < plane; at += variables) {
            const u64 both = xs[at] & ys[at];
            count += __popcll(both & zs[at]);
            if (c == 1) rest += __popcll(both);
          }
          gain += terms[count];
          rest -= count;
        }
        gain += terms[rest];
      }
      const bool rising = ranks[y] < ranks[z];
      const i64 rank = ranks[rising ? y : z] * variables + ranks[rising ? z : y];
      const Candidate next{gain, rank, y * variables + z};
      if (next.beats(best)) best = next;
    }
  }
  best = block_best(best);
  if (threadIdx.x == 0) {
    found += 3 * i64(blockIdx.x);
    found[0] = best.score;
    found[1] = best.rank;
    found[2] = best.which;
  }
}
