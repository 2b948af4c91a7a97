"""Local Bahadur efficiency, relative to the likelihood ratio test (Nikitin, 1995).

Near the exponential law a statistic is a function of the empirical process. Its efficiency compares its drift
along a family's score with the largest drift that any score with the same information could cause. `forms.py`
finds which kind of function a formula is, and `supremum.py` and `quadratic.py` compute the two drifts.
"""

from mcengine.statistics.bahadur.efficiency import bahadur_efficiencies, has_non_normal_limit, lacks_bahadur

__all__ = ["bahadur_efficiencies", "has_non_normal_limit", "lacks_bahadur"]
