#include "common.cuh"

constexpr int kSide = 16;  // A block of kSide * kSide threads takes as many pairs.

// The mutual information of each of `height` queries with every variable, by popcount.
//
// `planes` is categories x words x variables of indicator bits, `counts` is variables x categories,
// terms[c] is c log2 c in fixed point, and singles[v] is the sum of the terms of v's counts. `sums`
// gets the sum of the terms of each pair's table, and `scores` the information in bits.
extern "C" __global__ void discrete_pairs(const u64* __restrict__ planes, i64 categories, i64 words,
                                          i64 variables, const i64* __restrict__ counts,
                                          const i64* __restrict__ terms,
                                          const i64* __restrict__ singles, i64 samples, double unit,
                                          const i64* __restrict__ queries, i64 height,
                                          i64* __restrict__ sums, double* __restrict__ scores) {
  __shared__ u64 left[kSide][kSide], right[kSide][kSide];  // Word, then variable.
  const int x = threadIdx.x % kSide, y = threadIdx.x / kSide;
  const i64 across = (variables + kSide - 1) / kSide;
  const i64 top = blockIdx.x / across * kSide, column = blockIdx.x % across * kSide + x;
  const bool inside = top + y < height && column < variables;
  const i64 own = inside ? queries[top + y] : 0, loaded = top + x < height ? queries[top + x] : -1;

  i64 sum = 0;
  for (i64 a = 0; a < categories; ++a) {
    i64 rest = counts[own * categories + a];  // What is left for the other's category 0.
    for (i64 b = 1; b < categories; ++b) {
      int count = 0;
      for (i64 word = y; word - y < words; word += kSide) {
        const bool more = word < words;
        left[y][x] = more && loaded >= 0 ? planes[(a * words + word) * variables + loaded] : 0;
        right[y][x] =
            more && column < variables ? planes[(b * words + word) * variables + column] : 0;
        __syncthreads();
        for (int k = 0; k < kSide; ++k) count += __popcll(left[k][y] & right[k][x]);
        __syncthreads();
      }
      sum += terms[count];
      rest -= count;
    }
    sum += terms[rest];
  }
  if (inside) {
    const i64 at = (top + y) * variables + column;
    sums[at] = sum;
    scores[at] = double(sum + (terms[samples] - singles[own]) - singles[column]) * unit;
  }
}
