// Just enough of CUDA to run the project's kernels under g++. Each thread is a fiber that runs
// until it must wait, so a missing barrier shows when the order of the threads is reversed.

#include <setjmp.h>
#include <ucontext.h>

#include <cmath>
#include <cstdlib>
#include <cstring>

#define __global__
#define __device__
// All static shared memory lies in one section, so that it can be poisoned between blocks.
#define __shared__ static __attribute__((section("shared_memory")))

struct Index {
  unsigned x;
};
static Index threadIdx, blockIdx, blockDim, gridDim;
static double* launch_shared;
static char shared_anchor __attribute__((section("shared_memory"), used));
extern char __start_shared_memory[], __stop_shared_memory[];

namespace fibers {

constexpr int kMost = 1024, kStack = 1 << 16;
enum State { kReady, kAtBarrier, kAtShuffle, kDone };
static jmp_buf scheduler, resume[kMost];
static State state[kMost];
static int made;
static long long offered[kMost], settled[kMost];
static void (*body)(void**);
static void** arguments;

static __attribute__((noinline)) void wait(State why) {
  state[threadIdx.x] = why;
  if (!_setjmp(resume[threadIdx.x])) _longjmp(scheduler, 1);
}

static void forever() {
  for (;;) {
    wait(kDone);
    body(arguments);
  }
}

static __attribute__((noinline)) void make(unsigned thread) {
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack = {malloc(kStack), 0, kStack};
  makecontext(&context, forever, 0);
  threadIdx.x = thread;
  if (!_setjmp(scheduler)) setcontext(&context);
}

static __attribute__((noinline)) void run(unsigned thread) {
  threadIdx.x = thread;
  if (!_setjmp(scheduler)) _longjmp(resume[thread], 1);
}

static int count(State wanted, int first, int length) {
  int found = 0;
  for (int thread = first; thread < first + length; ++thread) found += state[thread] == wanted;
  return found;
}

// False if the threads wait for different things, which hangs or misleads a real GPU.
static bool run_block(int threads, bool reverse) {
  for (;;) {
    // A warp runs on alone, as far as it can.
    for (int warp = 0; warp < threads / 32; ++warp) {
      const int first = 32 * (reverse ? threads / 32 - 1 - warp : warp);
      int shuffling;
      do {
        for (int lane = 0; lane < 32; ++lane) run(first + (reverse ? 31 - lane : lane));
        shuffling = count(kAtShuffle, first, 32);
        memcpy(settled + first, offered + first, 32 * sizeof(long long));
      } while (shuffling == 32);
      if (shuffling) return false;
    }
    if (count(kDone, 0, threads) == threads) return true;
    if (count(kAtBarrier, 0, threads) != threads) return false;
  }
}

static int launch(void (*kernel)(void**), void** values, int blocks, int threads, double* shared,
                  long shared_bytes, int reverse) {
  while (made < threads) make(made++);
  body = kernel, arguments = values, launch_shared = shared;
  gridDim.x = blocks, blockDim.x = threads;
  for (int block = 0; block < blocks; ++block) {
    blockIdx.x = reverse ? blocks - 1 - block : block;
    memset(__start_shared_memory, 0x7f, __stop_shared_memory - __start_shared_memory);
    memset(shared, 0x7f, shared_bytes);
    if (!run_block(threads, reverse)) return made = 0, 1;
  }
  return 0;
}

}  // namespace fibers

template <typename To, typename From>
static To bits_as(From value) {
  static_assert(sizeof(To) == sizeof(From));
  To result;
  memcpy(&result, &value, sizeof result);
  return result;
}

static inline void __syncthreads() { fibers::wait(fibers::kAtBarrier); }
static inline void __threadfence() {}
static inline int __popcll(unsigned long long word) { return __builtin_popcountll(word); }
static inline double __longlong_as_double(long long value) { return bits_as<double>(value); }
static inline long long __double_as_longlong(double value) { return bits_as<long long>(value); }

template <typename T>
static T __shfl_xor_sync(unsigned, T value, int step) {
  fibers::offered[threadIdx.x] = bits_as<long long>(value);
  fibers::wait(fibers::kAtShuffle);
  return bits_as<T>(fibers::settled[threadIdx.x ^ step]);
}

using word = unsigned long long;
template <typename T>
static T atomicAdd(T* cell, T amount) {
  return (*cell += amount) - amount;
}
template <typename T>
static T atomicMax(T* cell, T value) {
  const T before = *cell;
  if (value > before) *cell = value;
  return before;
}
static inline word atomicCAS(word* cell, word expected, word value) {
  const word seen = *cell;
  if (seen == expected) *cell = value;
  return seen;
}
