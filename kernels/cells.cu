#include "common.cuh"

// Passes over a block of cells, as backends/cells.py describes them. Cell c has the values
// data[starts[c] .. starts[c + 1]), of the genes that `genes` lists, none of them twice.

constexpr double kTheta = 100;  // THETA in data/pearson.py

// 32 random bits, by SplitMix64's mixer.
__device__ inline u64 draw(u64 key, u64 place) {
  u64 bits = key + place * 0x9E3779B97F4A7C15ULL;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9ULL;
  return (bits ^ bits >> 27) * 0x94D049BB133111EBULL >> 32;
}

// One warp a cell. `sums` is genes x 4. Sums of whole counts are exact in any order.
extern "C" __global__ void cell_tally(const float* __restrict__ data, const int* __restrict__ genes,
                                      const i64* __restrict__ starts, double* sums,
                                      double* __restrict__ totals) {
  double total = 0;
  for (i64 at = starts[blockIdx.x] + threadIdx.x; at < starts[blockIdx.x + 1]; at += kWarp) {
    const double value = data[at];
    double* own = sums + 4 * i64(genes[at]);
    total += value;
    atomicAdd(own, value);
    atomicAdd(own + 1, value * value);
    if (value != 0) atomicAdd(own + 2, 1.0);
    if (value < 0) atomicAdd(own + 3, 1.0);
  }
  total = warp_sum(total);
  if (threadIdx.x == 0) totals[blockIdx.x] = total;
}

// One block a cell. The last digits of `sums` depend on the order of the threads.
extern "C" __global__ void cell_surprise(const float* __restrict__ data,
                                         const int* __restrict__ genes,
                                         const i64* __restrict__ starts,
                                         const double* __restrict__ totals,
                                         const double* __restrict__ shares, double limit,
                                         double* sums) {
  for (i64 at = starts[blockIdx.x] + threadIdx.x; at < starts[blockIdx.x + 1]; at += blockDim.x) {
    const double mean = totals[blockIdx.x] * shares[genes[at]], off = data[at] - mean;
    const double variance = mean * (1 + mean * (1 / kTheta)) + 1e-12;
    atomicAdd(sums + genes[at],
              (fmin(off * off, limit * limit * variance) - mean * mean) / variance);
  }
}

// One block a cell. `values` is cells x (kept + terms), and `design` cells x terms.
extern "C" __global__ void cell_residuals(
    const float* __restrict__ data, const int* __restrict__ genes, const i64* __restrict__ starts,
    const double* __restrict__ totals, const int* __restrict__ places,
    const float* __restrict__ centres, i64 kept, float limit, const float* __restrict__ design,
    i64 terms, float* values) {
  const i64 cell = blockIdx.x;
  const float total = float(totals[cell]);
  values += cell * (kept + terms);
  for (i64 j = threadIdx.x; j < kept + terms; j += blockDim.x) {
    values[j] = j < kept ? 0 : design[cell * terms + j - kept];
  }
  __syncthreads();
  for (i64 at = starts[cell] + threadIdx.x; at < starts[cell + 1]; at += blockDim.x) {
    if (places[genes[at]] >= 0) values[places[genes[at]]] = data[at];
  }
  __syncthreads();
  for (i64 j = threadIdx.x; j < kept; j += blockDim.x) {
    if (limit == 0) {
      values[j] -= centres[j];
      continue;
    }
    const float mean = total * centres[j];
    const float deviation = sqrtf(mean * (1 + mean * float(1 / kTheta)) + 1e-12f);
    values[j] = fmaxf(-limit, fminf(limit, (values[j] - mean) / deviation));
  }
}

// `counts` and `shifts` are cells x genes, `edges` is cuts x genes, and `found` cells x all edges.
extern "C" __global__ void cell_indicators(const float* __restrict__ counts,
                                           const float* __restrict__ shifts,
                                           const double* __restrict__ totals,
                                           const double* __restrict__ shares,
                                           const double* __restrict__ edges, i64 cells, i64 genes,
                                           i64 cuts, i64 key, float* __restrict__ found) {
  for (i64 at = first_in_grid(); at < cells * genes; at += grid_size()) {
    const i64 cell = at / genes, j = at % genes;
    double mean = totals[cell] * shares[j];
    mean = fmax(mean + shifts[at] * sqrt(mean * (1 + mean / kTheta)), 0.01 * mean);
    double below = 0, mass = exp(-kTheta * log1p(mean / kTheta));
    for (double count = 0; count + 0.5 < counts[at] && mass > 0; ++count) {
      below += mass;
      mass *= (count + kTheta) / (count + 1) * mean / (mean + kTheta);
    }
    const double quantile = below + mass * double(draw(key, at)) / 4294967296.0;
    for (i64 k = 0; k < cuts; ++k) {
      found[(cell * cuts + k) * genes + j] = quantile > edges[k * genes + j];
    }
  }
}

// Fisher and Yates's shuffle: one thread for each column in each list order[bounds[s] ..).
extern "C" __global__ void cell_shuffle(float* values, i64 width, const i64* __restrict__ order,
                                        const i64* __restrict__ bounds, i64 strata, i64 genes,
                                        i64 centre, i64 key) {
  for (i64 at = first_in_grid(); at < strata * width; at += grid_size()) {
    const i64 low = bounds[at / width], high = bounds[at / width + 1], gene = at % width % genes;
    float* column = values + at % width;
    double mean = 0;
    for (i64 i = low; i < high && centre; ++i) mean += column[order[i] * width];
    mean /= double(high - low);
    for (i64 i = low; i < high; ++i) {
      const i64 other = order[low + i64(draw(key, i * genes + gene) * u64(i - low + 1) >> 32)];
      const float own = float(column[order[i] * width] - mean);
      column[order[i] * width] = column[other * width];
      column[other * width] = own;
    }
  }
}

// sums += terms, on `count` entries.
extern "C" __global__ void add_floats(const float* __restrict__ terms, i64 count,
                                      double* __restrict__ sums) {
  for (i64 at = first_in_grid(); at < count; at += grid_size()) sums[at] += terms[at];
}

// Adds the fourth powers of the first columns of a cells x width array: a warp a column.
extern "C" __global__ void add_fourths(const float* __restrict__ values, i64 cells, i64 width,
                                       double* __restrict__ sums) {
  double sum = 0;
  for (i64 cell = threadIdx.x; cell < cells; cell += kWarp) {
    const double value = values[cell * width + blockIdx.x];
    sum += value * value * (value * value);
  }
  sum = warp_sum(sum);
  if (threadIdx.x == 0) sums[blockIdx.x] += sum;
}
