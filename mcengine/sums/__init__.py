"""Samples, the sums over them, and the interface of a test statistic.

A `Sample` (sample.py) is one observed data set. A `Batch` (batch.py) holds many samples side by side, and
offers the moments, Laplace transforms and other sums from which a `Statistic` (statistic.py) is computed.
"""
