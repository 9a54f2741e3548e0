#include "common.cuh"

// target[i][j] = source[rows[i] * stride + columns[j]], for a target of height x width.
extern "C" __global__ void gather(const double* __restrict__ source, i64 stride,
                                  const i64* __restrict__ rows, const i64* __restrict__ columns,
                                  i64 height, i64 width, double* __restrict__ target) {
  for (i64 at = first_in_grid(); at < height * width; at += grid_size()) {
    target[at] = source[rows[at / width] * stride + columns[at % width]];
  }
}

// target[top + i][left + j] = keep * itself + factor * tile[i][j]. With no keep, it is not read.
extern "C" __global__ void place(const double* __restrict__ tile, i64 height, i64 width,
                                 double factor, double keep, double* __restrict__ target,
                                 i64 stride, i64 top, i64 left) {
  for (i64 at = first_in_grid(); at < height * width; at += grid_size()) {
    double& entry = target[(top + at / width) * stride + left + at % width];
    entry = (keep ? keep * entry : 0) + factor * tile[at];
  }
}

// The sum of squares down each column of an n x n matrix. A block takes adjacent columns.
extern "C" __global__ void column_squares(const double* __restrict__ matrix, i64 n,
                                          double* __restrict__ sums) {
  __shared__ double partial[kMostWarps][kWarp];
  const int warp = threadIdx.x / kWarp, lane = threadIdx.x % kWarp, warps = blockDim.x / kWarp;
  for (i64 left = i64(blockIdx.x) * kWarp; left < n; left += i64(gridDim.x) * kWarp) {
    const i64 column = left + lane;
    double sum = 0;
    for (i64 row = warp; row < n && column < n; row += warps) {
      sum += matrix[row * n + column] * matrix[row * n + column];
    }
    partial[warp][lane] = sum;
    __syncthreads();
    if (warp == 0 && column < n) {
      for (int other = 1; other < warps; ++other) sum += partial[other][lane];
      sums[column] = sum;
    }
    __syncthreads();
  }
}

// Copies the lower triangle of an n x n matrix to the upper one.
extern "C" __global__ void mirror(double* matrix, i64 n) {
  for (i64 at = first_in_grid(); at < n * n; at += grid_size()) {
    if (at % n > at / n) matrix[at] = matrix[at % n * n + at / n];
  }
}

// Diagonal blocks of an n x n Cholesky factor, each times its transpose. Block b has sizes[b] rows
// from lows[b] on, and its square goes to squares + offsets[b].
extern "C" __global__ void block_squares(const double* __restrict__ factor, i64 n,
                                         const i64* __restrict__ lows,
                                         const i64* __restrict__ sizes,
                                         const i64* __restrict__ offsets, i64 blocks,
                                         double* __restrict__ squares) {
  for (i64 at = first_in_grid(); at < offsets[blocks]; at += grid_size()) {
    const i64 b = list_of(at, offsets, blocks);
    const i64 i = (at - offsets[b]) / sizes[b], j = (at - offsets[b]) % sizes[b];
    const double* corner = factor + lows[b] * (n + 1);
    double sum = 0;
    for (i64 k = 0; k <= i && k <= j; ++k) sum += corner[i * n + k] * corner[j * n + k];
    squares[at] = sum;
  }
}

// From an n x n inverse, the sum of the squared partial correlations between each two units. Unit u
// has the rows bounds[u] .. bounds[u + 1).
extern "C" __global__ void unit_couplings(const double* __restrict__ inverse, i64 n,
                                          const i64* __restrict__ bounds, i64 units,
                                          double* __restrict__ couplings) {
  for (i64 at = first_in_grid(); at < units * units; at += grid_size()) {
    double sum = 0;
    for (i64 i = bounds[at / units]; i < bounds[at / units + 1]; ++i) {
      for (i64 j = bounds[at % units]; j < bounds[at % units + 1]; ++j) {
        sum += inverse[i * n + j] * inverse[i * n + j] / (inverse[i * n + i] * inverse[j * n + j]);
      }
    }
    couplings[at] = sum;
  }
}
