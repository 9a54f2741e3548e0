#include "common.cuh"

// The `count` best columns of each row of scores, by absolute value: one block a row.
//
// A column is eligible if its group is neither -1 nor own_groups[row]. Ties go to the lower rank,
// and ranks are distinct. Lists that run out are filled with -1.
extern "C" __global__ void top_partners(const double* __restrict__ scores, i64 columns,
                                        const i64* __restrict__ own_groups,
                                        const i64* __restrict__ groups,
                                        const i64* __restrict__ ranks, i64 count,
                                        i64* __restrict__ best, double* __restrict__ best_scores) {
  const i64 row = blockIdx.x, own = own_groups[row];
  scores += row * columns;

  // This thread's best column among those that `taken` beats, or among all at first.
  const auto scan = [=](const Candidate& taken) {
    Candidate found{0, 0, -1};
    for (i64 j = threadIdx.x; j < columns; j += blockDim.x) {
      if (groups[j] < 0 || groups[j] == own) continue;
      // Doubles that are not negative are ordered as their bits are.
      const Candidate next{__double_as_longlong(fabs(scores[j])), ranks[j], j};
      if (next.beats(found) && (taken.which < 0 || taken.beats(next))) found = next;
    }
    return found;
  };

  // The row is read once. After that, only the thread that has just won looks again.
  Candidate offer = scan(Candidate{0, 0, -1});
  for (i64 place = 0; place < count; ++place) {
    const Candidate winner = block_best(offer);
    if (threadIdx.x == 0) {
      best[row * count + place] = winner.which;
      best_scores[row * count + place] = winner.which < 0 ? -1 : __longlong_as_double(winner.score);
    }
    if (winner.which >= 0 && winner.which == offer.which) offer = scan(winner);
  }
}
