"""Discrete NBUC(2): Definition 1.4 of the NBUC(2) paper."""

from typing import Any

import numpy as np

from mcengine.laws.ageing.margins import margin_of, verdict_of
from mcengine.laws.discrete import Discrete

_NOISE = 1e-10


@np.errstate(all="ignore")
def check_discrete(law: Discrete) -> dict[str, Any]:
    """Check G(k + l) <= P̄(k) G(l), where G(l) sums P̄(j) over j >= i >= l. Its row has k as t and l as x.

    Past the probabilities given, a step in k or in l multiplies both sides by `then`, so a square suffices.
    """
    size = law.survival.size
    sums = survival = law.log_survival_up_to(2 * size)
    for _ in range(2):
        sums = np.logaddexp.accumulate(np.r_[sums[-1] - np.log1p(-law.then), sums[-2::-1]])[::-1]
    used, lead = np.arange(1, size + 1)[:, None], np.arange(size)
    gaps = survival[used] + sums[lead] - sums[used + lead]
    # NaN is 0 <= 0, past the last shock that can be survived.
    gaps[np.abs(gaps) < _NOISE * (1.0 - survival[size - 1])] = 0.0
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
