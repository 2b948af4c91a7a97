"""The trend test on field data: late entry, inspections, groups and repairable systems.

The score
    score               The score of observed data. It is 0 on average if the failure rate is constant.
    type_two            Recognising the groups for which the score has an exact law.
    rounding            The scenarios for field data whose times lie on a grid.
    actuarial           Units that leave within an interval: rounded survivors, and other modes' failures.
    strata              Sorting and summing within every group at once.

The bootstrap
    null_model          Fitting the model from which the replicates are drawn.
    ends                When a failed unit would have been censored.
    inspections         When the units were inspected.
    sources             The replicates, in the form that the driver runs.

docs/field-data.md shows the uses, and docs/calibration.md gives the formulas.
"""
