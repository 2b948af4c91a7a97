"""The Numba kernels, which do the inner loops. They take arrays, return arrays and validate nothing.

Samples are stored side by side in `tiles`, a contiguous array of shape (count, n, LANES). A *tile* holds
LANES = 16 samples of size n, and each sample runs in increasing order down one *lane*, so that one vector
instruction advances 16 replications. Sample number s is `tiles[s // LANES, :, s % LANES]`. Where a kernel
calls `load(tiles, row)`, it sees the array as count · n rows of LANES numbers.

The docstrings of the kernels use these conventions.

- `events` has the shape of `tiles`, and holds 1 for a failure and 0 for a right-censored time.
- `weights` has the shape of `tiles`, and holds the Kaplan-Meier masses. None means 1/n for every time.
- A result with one value per sample has shape (count · LANES,).
- A kernel that takes `samples` works on one sample at a time. It computes only the first `samples`
  values of its result, and leaves the rest 0.

Any change to the order of floating-point operations here changes seeded results.
"""
