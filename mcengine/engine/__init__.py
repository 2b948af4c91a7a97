"""The Monte Carlo engine: it draws samples in parallel and reduces the values of statistics on them.

A `Source` (blocks.py, sources.py) is a repeatable sequence of samples. The driver (driver.py) cuts the work
into tasks (tasks.py). Each task returns a `Tally` (tally.py), and tallies add up exactly, so the result does
not depend on the number of workers. quantiles.py finds critical values from tallies, and checkpoints.py keeps
them on disk.
"""
