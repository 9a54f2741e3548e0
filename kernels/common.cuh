// Shared by all kernels. Blocks are one-dimensional and a whole number of warps.
// NVRTC has no standard headers, so only built-in types and functions appear here.

using i64 = long long;
using u64 = unsigned long long;

constexpr int kWarp = 32;
constexpr int kMostWarps = 32;
constexpr unsigned kAllLanes = 0xffffffffu;

__device__ inline i64 first_in_grid() { return i64(blockIdx.x) * blockDim.x + threadIdx.x; }
__device__ inline i64 grid_size() { return i64(gridDim.x) * blockDim.x; }
__device__ inline double not_a_number() { return __longlong_as_double(0x7ff8000000000000LL); }

// The sum over a warp, in every lane. The order of the additions is fixed.
template <typename T>
__device__ T warp_sum(T value) {
  for (int step = kWarp / 2; step > 0; step /= 2) value += __shfl_xor_sync(kAllLanes, value, step);
  return value;
}

// The sum over a block, in every thread. All must call it, and it is a barrier.
__device__ inline i64 block_sum(i64 value) {
  __shared__ i64 partial[kMostWarps];
  value = warp_sum(value);
  if (threadIdx.x % kWarp == 0) partial[threadIdx.x / kWarp] = value;
  __syncthreads();
  i64 total = 0;
  for (int warp = 0; warp < int(blockDim.x) / kWarp; ++warp) total += partial[warp];
  __syncthreads();
  return total;
}

// A higher score wins, and among equal scores the lower rank. `which` is -1 for nobody.
struct Candidate {
  i64 score, rank, which;

  __device__ bool beats(const Candidate& other) const {
    if (which < 0 || other.which < 0) return which >= 0;
    return score > other.score || (score == other.score && rank < other.rank);
  }
};

// The best of a block's candidates, in every thread. All must call it, and it is a barrier.
__device__ inline Candidate block_best(Candidate own) {
  __shared__ Candidate partial[kMostWarps];
  for (int step = kWarp / 2; step > 0; step /= 2) {
    const Candidate other{__shfl_xor_sync(kAllLanes, own.score, step),
                          __shfl_xor_sync(kAllLanes, own.rank, step),
                          __shfl_xor_sync(kAllLanes, own.which, step)};
    if (other.beats(own)) own = other;
  }
  if (threadIdx.x % kWarp == 0) partial[threadIdx.x / kWarp] = own;
  __syncthreads();
  for (int warp = 0; warp < int(blockDim.x) / kWarp; ++warp) {
    if (partial[warp].beats(own)) own = partial[warp];
  }
  __syncthreads();
  return own;
}

// An off-diagonal entry of the Gaussian model's matrix: keep * correlation^power.
__device__ inline double attenuated(double correlation, i64 power, double keep) {
  for (; power > 0; power /= 2, correlation *= correlation) {
    if (power % 2) keep *= correlation;
  }
  return keep;
}

// The list that holds a place: the last whose entry in the rising `firsts` is not beyond it.
__device__ inline i64 list_of(i64 place, const i64* firsts, i64 lists) {
  i64 low = 0;
  for (i64 high = lists; high - low > 1;) {
    const i64 middle = (low + high) / 2;
    if (firsts[middle] <= place) {
      low = middle;
    } else {
      high = middle;
    }
  }
  return low;
}
