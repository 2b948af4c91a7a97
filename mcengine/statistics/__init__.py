"""The test statistics, one module each."""
