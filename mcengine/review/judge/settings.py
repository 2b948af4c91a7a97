"""The significance level, thresholds and type of power request that all stages of `judge` use."""

from mcengine.studies.power import PowerRequest

ALPHA = 0.05
# A simulated difference is treated as real from this many standard errors, as in the audit.
CLEAR_Z = 4.0
# The critical values of a two-sided test at the 1% level need this many replications.
FEWEST_REPLICATIONS = 2000


class QuietPowerRequest(PowerRequest):
    """A request for power that gives no warning when a law moves the statistic away from its tail.

    Some of the laws that `judge` uses are meant to do that, and one of its checks reports on the tail.
    """

    warns_of_wrong_tail = False
