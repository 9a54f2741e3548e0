#include "common.cuh"

// Batched chains and log-determinants of small submatrices: one block for each list of rows.
//
// List b is rows[bounds[b] .. bounds[b + 1]) of the symmetric matrix at address matrices[b], whose
// rows are strides[b] long. terms[i] gets half the log2 of row i's pivot: its entropy given the
// rows before it. From a pivot that is not positive on, the terms are NaN.
//
// The triangle of n (n + 1) / 2 doubles lives in dynamic shared memory. Lists of over `longest`
// rows are left to tiled_chains.
extern "C" __global__ void gaussian_chains(const i64* __restrict__ matrices,
                                           const i64* __restrict__ strides,
                                           const i64* __restrict__ rows,
                                           const i64* __restrict__ bounds, i64 longest,
                                           double* __restrict__ terms) {
  extern __shared__ double triangle[];
  const i64 list = blockIdx.x, n = bounds[list + 1] - bounds[list];
  const double* matrix = reinterpret_cast<const double*>(matrices[list]);
  if (n > longest) return;
  rows += bounds[list];
  terms += bounds[list];

  // The upper triangle, row after row. A warp takes a row, so its lanes touch adjacent doubles.
  const auto row_at = [=](i64 i) { return triangle + i * (2 * n - i - 1) / 2; };
  const int warp = threadIdx.x / kWarp, lane = threadIdx.x % kWarp, warps = blockDim.x / kWarp;
  for (i64 i = warp; i < n; i += warps) {
    const double* source = matrix + rows[i] * strides[list];
    for (i64 j = i + lane; j < n; j += kWarp) row_at(i)[j] = source[rows[j]];
  }

  // Only the pivots are wanted, so rows are left unscaled and one barrier a step is enough.
  i64 done = 0;
  for (; done < n; ++done) {
    __syncthreads();
    const double* pivot_row = row_at(done);
    if (!(pivot_row[done] > 0)) break;
    const double inverse = 1 / pivot_row[done];
    for (i64 i = done + 1 + warp; i < n; i += warps) {
      double* row = row_at(i);
      const double factor = pivot_row[i] * inverse;
      for (i64 j = i + lane; j < n; j += kWarp) row[j] -= factor * pivot_row[j];
    }
  }
  for (i64 i = threadIdx.x; i < n; i += blockDim.x) {
    terms[i] = i < done ? 0.5 * log2(row_at(i)[i]) : not_a_number();
  }
}
