#include "common.cuh"

constexpr double kEpsilon = 2.220446049250313e-16, kLargest = 1.7976931348623157e308;

__device__ inline double warp_max(double value) {
  for (int step = kWarp / 2; step > 0; step /= 2) {
    value = fmax(value, __shfl_xor_sync(kAllLanes, value, step));
  }
  return value;
}

// rows[v][s] = values[p * sample_stride + v * variable_stride], where p is picks[v * pick_stride +
// s]: with a stride, a permutation of each variable, and without one, the same samples of all.
extern "C" __global__ void pick_samples(const double* __restrict__ values, i64 sample_stride,
                                        i64 variable_stride, const int* __restrict__ picks,
                                        i64 pick_stride, i64 variables, i64 samples,
                                        double* __restrict__ rows) {
  for (i64 at = first_in_grid(); at < variables * samples; at += grid_size()) {
    const i64 v = at / samples;
    rows[at] = values[picks[v * pick_stride + at % samples] * sample_stride + v * variable_stride];
  }
}

// data/standardise.py, in place: one warp a row. facts[v] gets the number of the row's NaNs, or -1
// if it is constant, or -2 if it holds an infinity.
extern "C" __global__ void standardise(double* rows, i64 variables, i64 samples,
                                       i64* __restrict__ facts) {
  const int lane = threadIdx.x % kWarp;
  for (i64 v = first_in_grid() / kWarp; v < variables; v += grid_size() / kWarp) {
    double* row = rows + v * samples;
    double low = kLargest, high = -kLargest;
    i64 seen = 0;
    for (i64 s = lane; s < samples; s += kWarp) {
      if (row[s] == row[s]) low = fmin(low, row[s]), high = fmax(high, row[s]), ++seen;
    }
    low = -warp_max(-low), high = warp_max(high), seen = warp_sum(seen);
    const double size = fmax(fabs(low), fabs(high));
    const bool varies = high / 2 - low / 2 > kEpsilon * size;
    if (lane == 0) facts[v] = size > kLargest ? -2 : (varies ? samples - seen : -1);

    // A power of two rescales exactly, and keeps squares from overflowing or vanishing.
    const int shift = varies ? -ilogb(size) - 1 : 0;
    double means[2] = {0, 0}, squares = 0;
    const auto centred = [&](i64 s) {
      return varies && row[s] == row[s] ? ldexp(row[s], shift) - means[0] - means[1] : 0;
    };
    for (int pass = 0; pass < 2; ++pass) {
      double sum = 0;
      for (i64 s = lane; s < samples; s += kWarp) sum += centred(s);
      means[pass] = warp_sum(sum) / double(seen ? seen : 1);
    }
    for (i64 s = lane; s < samples; s += kWarp) squares += centred(s) * centred(s);
    const double length = sqrt(warp_sum(squares));
    for (i64 s = lane; s < samples; s += kWarp) row[s] = centred(s) / (length > 0 ? length : 1);
  }
}
