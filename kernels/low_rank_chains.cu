#include "common.cuh"

// Chains of I + sign * V V', where V has `rank` columns, without forming that matrix.
//
// A list of rows is cut into segments. Given the rows E before it, a segment S has the covariance
// I + sign * S inverse(P) S', with P = I + sign * E'E. That is what remains of
//
//     | -sign * P   S' |
//     |     S       I  |
//
// once its first `rank` pivots are eliminated, so the segments can be worked on side by side.
//
// Segment s is rows[bounds[s] .. bounds[s + 1]) of the V at address loadings[s]. Its square matrix
// is at squares + offsets[s], and only the upper triangle is used. leads[s] is `rank`, or 0 for the
// first segment of a list, whose matrix is its covariance itself.

// Fills the entries low .. high. A corner gets the share of -sign * P that the previous segment adds.
extern "C" __global__ void fill_segments(const i64* __restrict__ loadings,
                                         const i64* __restrict__ signs,
                                         const i64* __restrict__ rows,
                                         const i64* __restrict__ bounds,
                                         const i64* __restrict__ leads,
                                         const i64* __restrict__ offsets, i64 segments, i64 rank,
                                         i64 low, i64 high, double* __restrict__ squares) {
  for (i64 at = low + first_in_grid(); at < high; at += grid_size()) {
    const i64 s = list_of(at, offsets, segments), lead = leads[s];
    const i64 n = lead + bounds[s + 1] - bounds[s];
    const i64 i = (at - offsets[s]) / n, j = (at - offsets[s]) % n;
    if (j < i) continue;
    const double* matrix = reinterpret_cast<const double*>(loadings[s]);
    const auto row = [=](i64 place) { return matrix + rows[place] * rank; };
    double entry = 0;
    if (!lead) {
      const double *a = row(bounds[s] + i), *b = row(bounds[s] + j);
      for (i64 k = 0; k < rank; ++k) entry += a[k] * b[k];
      entry = (i == j) + signs[s] * entry;
    } else if (j < lead) {
      for (i64 k = bounds[s - 1]; k < bounds[s]; ++k) entry -= row(k)[i] * row(k)[j];
      if (i == j && !leads[s - 1]) entry -= signs[s];
    } else {
      entry = i < lead ? row(bounds[s] + j - lead)[i] : i == j;
    }
    squares[at] = entry;
  }
}

// Turns those shares into running sums along each list: a thread for each entry of the corner.
extern "C" __global__ void accumulate_corners(const i64* __restrict__ bounds,
                                              const i64* __restrict__ leads,
                                              const i64* __restrict__ offsets, i64 segments,
                                              i64 rank, double* __restrict__ squares) {
  for (i64 at = first_in_grid(); at < rank * rank; at += grid_size()) {
    const i64 i = at / rank, j = at % rank;
    double sum = 0;
    for (i64 s = 0; s < segments && i <= j; ++s) {
      if (!leads[s]) {
        sum = 0;
        continue;
      }
      double& entry = squares[offsets[s] + i * (rank + bounds[s + 1] - bounds[s]) + j];
      entry = sum += entry;
    }
  }
}

// Eliminates the pivots low .. high of each segment, a block each. terms[k] gets half the log2 of
// the pivot of rows[k], which is NaN if that is negative.
extern "C" __global__ void eliminate_segments(const i64* __restrict__ bounds,
                                              const i64* __restrict__ leads,
                                              const i64* __restrict__ offsets, i64 low, i64 high,
                                              double* squares, double* __restrict__ terms) {
  const i64 s = blockIdx.x, lead = leads[s], n = lead + bounds[s + 1] - bounds[s];
  const int warp = threadIdx.x / kWarp, lane = threadIdx.x % kWarp, warps = blockDim.x / kWarp;
  double* square = squares + offsets[s];
  for (i64 done = low; done < high && done < n; ++done) {
    const double* pivot_row = square + done * n;
    if (threadIdx.x == 0 && done >= lead) {
      terms[bounds[s] + done - lead] = 0.5 * log2(pivot_row[done]);
    }
    for (i64 i = done + 1 + warp; i < n; i += warps) {
      const double factor = pivot_row[i] / pivot_row[done];
      for (i64 j = i + lane; j < n; j += kWarp) square[i * n + j] -= factor * pivot_row[j];
    }
    __syncthreads();
  }
}
