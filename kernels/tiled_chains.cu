#include "common.cuh"

constexpr int kTile = 32, kTileThreads = 256, kOwn = kTile * kTile / kTileThreads;

// Copies a tile to shared memory, once its block has finished it. All must call it.
__device__ inline void fetch(const volatile double* tiles, const volatile int* ready, i64 tile,
                             double (*target)[kTile + 1]) {
  if (threadIdx.x == 0) {
    while (!ready[tile]) {
    }
    __threadfence();
  }
  __syncthreads();
  for (int at = threadIdx.x; at < kTile * kTile; at += kTileThreads) {
    target[at / kTile][at % kTile] = tiles[tile * kTile * kTile + at];
  }
}

// gaussian_chains for long lists, by a blocked Cholesky factorisation: one block for each tile of
// each lower triangle, so that even one list fills the device.
//
// List b has the tiles from firsts[b] on, column after column; a list that is not wanted has none.
// Blocks draw their tiles in that order, and wait only for earlier ones, whose blocks are thus
// already running. `ready` is a zero for each tile, and one more for the draw.
extern "C" __global__ void tiled_chains(const i64* __restrict__ matrices,
                                        const i64* __restrict__ strides,
                                        const i64* __restrict__ rows,
                                        const i64* __restrict__ bounds,
                                        const i64* __restrict__ firsts, i64 lists, int* ready,
                                        double* tiles, double* __restrict__ terms) {
  __shared__ double left[kTile][kTile + 1], right[kTile][kTile + 1];
  __shared__ int drawn;
  if (threadIdx.x == 0) drawn = atomicAdd(ready + gridDim.x, 1);
  __syncthreads();
  const i64 tile = drawn, list = list_of(tile, firsts, lists), n = bounds[list + 1] - bounds[list];
  const i64 side = (n + kTile - 1) / kTile;
  i64 j = 0, i = tile - firsts[list];
  for (; i >= side; ++j) i -= side - j - 1;
  const auto tile_at = [&](i64 row, i64 k) {
    return firsts[list] + k * (2 * side - k - 1) / 2 + row;
  };

  // A thread has column x of the rows y, y + step and so on. Beyond the list lies the identity.
  constexpr int step = kTileThreads / kTile;
  const int x = threadIdx.x % kTile, y = threadIdx.x / kTile;
  const double* matrix = reinterpret_cast<const double*>(matrices[list]);
  const i64 column = j * kTile + x;
  rows += bounds[list];
  double own[kOwn];
  for (int q = 0; q < kOwn; ++q) {
    const i64 row = i * kTile + y + q * step;
    own[q] =
        row < n && column < n ? matrix[rows[row] * strides[list] + rows[column]] : row == column;
  }
  for (i64 k = 0; k < j; ++k) {
    fetch(tiles, ready, tile_at(i, k), left);
    fetch(tiles, ready, tile_at(j, k), right);
    __syncthreads();
    for (int p = 0; p < kTile; ++p) {
      for (int q = 0; q < kOwn; ++q) own[q] -= left[y + q * step][p] * right[x][p];
    }
  }

  // A diagonal tile is kept as a unit triangle, with one over the root of each pivot on its
  // diagonal.
  if (i > j) fetch(tiles, ready, tile_at(j, j), right);
  __syncthreads();
  for (int c = 0; c < kTile; ++c) {
    for (int q = 0; q < kOwn && x == c; ++q) left[y + q * step][c] = own[q];
    __syncthreads();
    if (x <= c) continue;
    const double factor =
        i > j ? right[x][c] : (left[c][c] > 0 ? left[x][c] / left[c][c] : not_a_number());
    for (int q = 0; q < kOwn; ++q) own[q] -= left[y + q * step][c] * factor;
  }
  const double pivot = left[x][x] > 0 ? left[x][x] : not_a_number();
  for (int q = 0; q < kOwn; ++q) {
    const int row = y + q * step;
    const double value =
        i > j ? own[q] * right[x][x] : (row == x ? 1 / sqrt(pivot) : own[q] / pivot);
    tiles[(tile * kTile + row) * kTile + x] = value;
  }
  if (i == j && y == 0 && column < n) terms[bounds[list] + column] = 0.5 * log2(pivot);
  __threadfence();
  __syncthreads();
  if (threadIdx.x == 0) atomicAdd(ready + tile, 1);
}
