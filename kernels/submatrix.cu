#include "common.cuh"

// target[i][j] = source[rows[i] * stride + columns[j]], for a target of height x width.
extern "C" __global__ void gather(const double* __restrict__ source, i64 stride,
                                  const i64* __restrict__ rows, const i64* __restrict__ columns,
                                  i64 height, i64 width, double* __restrict__ target) {
  for (i64 at = first_in_grid(); at < height * width; at += grid_size()) {
    target[at] = source[rows[at / width] * stride + columns[at % width]];
  }
}

// The sum of squares down each column of an n x n matrix. A block takes 32 adjacent columns.
extern "C" __global__ void column_squares(const double* __restrict__ matrix, i64 n,
                                          double* __restrict__ sums) {
  __shared__ double partial[kMostWarps][kWarp];
  const int warp = threadIdx.x / kWarp, lane = threadIdx.x % kWarp, warps = blockDim.x / kWarp;
  const i64 column = i64(blockIdx.x) * kWarp + lane;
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
}
