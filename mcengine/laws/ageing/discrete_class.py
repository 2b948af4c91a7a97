"""The discrete form of the NBUC(2) class: Definition 1.4 of the NBUC(2) paper."""

from typing import Any

import numpy as np

from mcengine.laws.ageing.margins import margin_of, verdict_of
from mcengine.laws.discrete import Discrete

_TOLERANCE = 1e-10


@np.errstate(all="ignore")
def check_discrete(law: Discrete) -> dict[str, Any]:
    """Check whether a count is discrete NBUC(2), and return its row of the table of `classify`.

    The inequality is G(k + l) <= P̄(k) G(l), where P̄(k) = P(N > k) and G(l) sums P̄(j) over j >= i >= l. The
    row reports k as t and l as x. Beyond the listed probabilities, a step in k or in l multiplies both sides
    by `then`, so it is enough to check a finite square of values.
    """
    size = law.survival.size
    sums = survival = law.log_survival_up_to(2 * size)
    for _ in range(2):
        sums = np.logaddexp.accumulate(np.r_[sums[-1] - np.log1p(-law.then), sums[-2::-1]])[::-1]
    ages, further = np.arange(1, size + 1)[:, None], np.arange(size)
    gaps = survival[ages] + sums[further] - sums[ages + further]
    # A gap is NaN where the inequality reads 0 <= 0, past the last shock that can be survived.
    gaps[np.abs(gaps) < _TOLERANCE * (1.0 - survival[size - 1])] = 0.0
    verdict = verdict_of(bool((gaps > 0.0).any()), bool((gaps < 0.0).any()))
    row = {
        "class": "NBUC(2)",
        "verdict": verdict,
        "margin": 0.0,
        "checked_up_to": size,
        "note": "discrete form, with k as t and l as x",
    }
    if verdict == "boundary":
        return row
    i, j = np.unravel_index(np.nanargmin(gaps), gaps.shape)
    return row | {"margin": margin_of(gaps[i, j]), "t": int(i) + 1, "x": int(j)}
