"""Public objects that a user's function may read. Their fingerprints name that function's checkpoints.

Run this file with a release installed to print that release's fingerprints as JSON.
"""

import json
import sys

import mcengine as mc

STATISTICS = """
    nbu2 nbul ubact uba nbuc2 nbul-paper ubact-paper nbuc2-paper hp-nbu hp-nbue deshpande ks cvm ad entropy
    hm-laplace weibull-lr
""".split()  # noqa: SIM905
FORMULAS = [
    "E[Y^2]",
    "U[abs(Y1-Y2)]",
    "U[Y1 > Y2 + Y3]",
    "E[exp(-s*Y)] - 1/(1+s); s=2",
    "E[(i/n)*Y] / sqrt(E[Y^2])",
    "Max[Y] - E[min(Y1, Y2)]",
]
LAWS = ["exponential", "weibull:2", "gamma:2", "lfr:1", "makeham:1", "lognormal:1"]


def public_objects(folder):
    (folder / "times.csv").write_text("hours\n3\n4\n8\n")
    names = [name for name in mc.__all__ if callable(getattr(mc, name))]
    return {
        **{f"mc.{name}": getattr(mc, name) for name in names},
        **{f"constructions.{name}": getattr(mc.constructions, name) for name in mc.constructions.__all__},
        **{name: mc.statistic(name) for name in [*STATISTICS, *FORMULAS]},
        **{name: mc.law(name) for name in LAWS},
        "the class of read_lifetimes' result": type(mc.read_lifetimes(folder / "times.csv")),
        "the class of moment_inequality's result": type(mc.moment_inequality("weibull:2")),
    }


if __name__ == "__main__":
    import pathlib
    import tempfile

    try:
        from mcengine.statistics.custom.fingerprint import fingerprint
    except ImportError:  # Its home in 1.1.0.
        from mcengine.custom.fingerprint import fingerprint

    with tempfile.TemporaryDirectory() as scratch:
        found = public_objects(pathlib.Path(scratch))
    json.dump({name: fingerprint(each) for name, each in found.items()}, sys.stdout, indent=1)
