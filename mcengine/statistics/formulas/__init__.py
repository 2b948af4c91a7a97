"""Statistics typed as formulas: reading them, planning their sums, and their limits at the exponential."""
