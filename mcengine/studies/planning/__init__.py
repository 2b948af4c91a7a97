"""Sample-size planning: how many units a life test needs to reach a given power.

`sample_size` validates the request and builds the table. For each row, `size_search` looks for the smallest
n, using the powers that `delivered_power` estimates by simulation.
"""
