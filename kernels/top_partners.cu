#include "common.cuh"

// The `count` best columns of each row of scores, by absolute value: one block a row.
//
// A column is eligible if its group is neither -1 nor that of the row's query. Ties go to the lower
// rank, and ranks are distinct. A row of `found` gets the columns, or -1 once they run out, and
// then the bits of their scores as doubles.
template <typename Score>
__device__ void pick_best(const Score* scores, i64 columns, const i64* queries, const i64* groups,
                          const i64* ranks, i64 count, i64* found) {
  const i64 row = blockIdx.x, own = groups[queries[row]];
  scores += row * columns;
  found += row * 2 * count;

  // This thread's best column among those that `taken` beats, or among all at first.
  const auto scan = [=](const Candidate& taken) {
    Candidate best{0, 0, -1};
    for (i64 j = threadIdx.x; j < columns; j += blockDim.x) {
      // Doubles that are not negative are ordered as their bits are.
      const i64 score = __double_as_longlong(fabs(double(scores[j])));
      if (score < best.score || groups[j] < 0 || groups[j] == own) continue;
      const Candidate next{score, ranks[j], j};
      if (next.beats(best) && (taken.which < 0 || taken.beats(next))) best = next;
    }
    return best;
  };

  // The row is read once. After that, only the thread that has just won looks again.
  Candidate offer = scan(Candidate{0, 0, -1});
  for (i64 place = 0; place < count; ++place) {
    const Candidate winner = block_best(offer);
    if (threadIdx.x == 0) found[place] = winner.which, found[count + place] = winner.score;
    if (winner.which >= 0 && winner.which == offer.which) offer = scan(winner);
  }
}

extern "C" __global__ void top_partners(const double* __restrict__ scores, i64 columns,
                                        const i64* __restrict__ queries,
                                        const i64* __restrict__ groups,
                                        const i64* __restrict__ ranks, i64 count,
                                        i64* __restrict__ found) {
  pick_best(scores, columns, queries, groups, ranks, count, found);
}

extern "C" __global__ void screen_partners(const float* __restrict__ scores, i64 columns,
                                           const i64* __restrict__ queries,
                                           const i64* __restrict__ groups,
                                           const i64* __restrict__ ranks, i64 count,
                                           i64* __restrict__ found) {
  pick_best(scores, columns, queries, groups, ranks, count, found);
}

// Scores the `listed` candidates of screen_partners again in double precision, and writes the
// `count` best of them as top_partners would: one block a row, with `listed` doubles of shared
// memory.
//
// No screened score is off by over `margin`, so no other column can beat the last one kept if that
// is clear of the last candidate by as much. Otherwise the row's first column is set to -2.
extern "C" __global__ void rescore_partners(const double* __restrict__ profiles, i64 samples,
                                            const i64* __restrict__ queries,
                                            const i64* __restrict__ ranks,
                                            const i64* __restrict__ screened, i64 listed,
                                            double margin, i64 count, i64* found) {
  extern __shared__ double exact[];
  const double* own = profiles + queries[blockIdx.x] * samples;
  screened += i64(blockIdx.x) * 2 * listed;
  found += i64(blockIdx.x) * 2 * count;
  for (i64 c = threadIdx.x / kWarp; c < listed; c += blockDim.x / kWarp) {
    double sum = 0;
    for (i64 s = threadIdx.x % kWarp; s < samples && screened[c] >= 0; s += kWarp) {
      sum += own[s] * profiles[screened[c] * samples + s];
    }
    sum = warp_sum(sum);
    if (threadIdx.x % kWarp == 0) exact[c] = fabs(sum);
  }
  __syncthreads();

  const auto candidate = [=](i64 c) {
    return Candidate{__double_as_longlong(exact[c]), screened[c] < 0 ? 0 : ranks[screened[c]],
                     screened[c]};
  };
  const double rest =
      screened[listed - 1] < 0 ? -1 : __longlong_as_double(screened[2 * listed - 1]);
  i64 failures = 0;
  for (i64 c = threadIdx.x; c < listed; c += blockDim.x) {
    const Candidate next = candidate(c);
    i64 place = next.which < 0 ? c : 0;
    for (i64 other = 0; other < listed && next.which >= 0; ++other)
      place += candidate(other).beats(next);
    if (place < count) found[place] = next.which, found[count + place] = next.score;
    failures += place < count && !(exact[c] > rest + margin);
    failures += !(fabs(exact[c] - __longlong_as_double(screened[listed + c])) <= margin);
  }
  if (block_sum(failures) && threadIdx.x == 0) found[0] = -2;
}

// target[i] = source[rows[i]] in single precision, for rows of `width` numbers.
extern "C" __global__ void gather_floats(const double* __restrict__ source,
                                         const i64* __restrict__ rows, i64 height, i64 width,
                                         float* __restrict__ target) {
  for (i64 at = first_in_grid(); at < height * width; at += grid_size()) {
    target[at] = float(source[rows[at / width] * width + at % width]);
  }
}
