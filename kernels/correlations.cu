#include "common.cuh"

// The model's matrix on many small sets of variables: one block a set, one warp an entry.
//
// Set b is variables[bounds[b] .. bounds[b + 1]), which are rows of `profiles`. Its full square
// matrix goes to matrices + offsets[b].
extern "C" __global__ void set_correlations(const double* __restrict__ profiles, i64 samples,
                                            i64 power, double keep,
                                            const i64* __restrict__ variables,
                                            const i64* __restrict__ bounds,
                                            const i64* __restrict__ offsets,
                                            double* __restrict__ matrices) {
  const i64 set = blockIdx.x, n = bounds[set + 1] - bounds[set];
  const int lane = threadIdx.x % kWarp;
  variables += bounds[set];
  double* matrix = matrices + offsets[set];
  for (i64 i = threadIdx.x; i < n; i += blockDim.x) matrix[i * n + i] = 1;
  for (i64 i = 1; i < n; ++i) {
    for (i64 j = threadIdx.x / kWarp; j < i; j += blockDim.x / kWarp) {
      const double* a = profiles + variables[i] * samples;
      const double* b = profiles + variables[j] * samples;
      double sum = 0;
      for (i64 sample = lane; sample < samples; sample += kWarp) sum += a[sample] * b[sample];
      sum = warp_sum(sum);
      if (lane == 0) matrix[i * n + j] = matrix[j * n + i] = attenuated(sum, power, keep);
    }
  }
}

// Turns the lower triangle of one n x n product of profiles into the model's matrix, in place.
extern "C" __global__ void attenuate(double* matrix, i64 n, i64 power, double keep) {
  for (i64 at = first_in_grid(); at < n * n; at += grid_size()) {
    const i64 i = at / n, j = at % n;
    if (j <= i) matrix[at] = matrix[j * n + i] = i == j ? 1 : attenuated(matrix[at], power, keep);
  }
}
