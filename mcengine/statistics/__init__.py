"""The test statistics: the built-in catalogue, typed `formulas`, and users' `custom` functions."""
