"""Tests of exponentiality on a user's own lifetimes, which may be right-censored or rounded.

The null hypothesis is always a constant failure rate of unknown size. The package answers two questions.

1. Does the failure rate rise or fall with age? The answer is the *verdict*. It comes from one test, the
   total-time-on-test (TTT) trend test of Epstein (1960), which is the Laplace test applied to the
   failures on the scale of total time on test. A fitted Weibull shape says how strong the trend is.
2. Do the tests against particular ageing classes (NBU, UBA and so on) reject? These are the *class tests*,
   and several of them on one sample are a *battery*. They add detail, and never give the verdict.

To *calibrate* a test is to find its null distribution for the sample at hand, since critical values for
complete data do not hold under censoring or rounding. A *law* is a distribution, a *replicate* is a sample
simulated under the null (or a statistic's value on it), and a *survivor* is a right-censored unit.

A call runs in four steps. The lifetimes are checked and ordered as a `sums.sample.Sample`, and rounded ones
become a `RoundedSample`. `calibration` chooses an exact law, a large-sample law or a bootstrap for each test.
The engine simulates any replicates, which `pvalues` turns into p-values. The result then words itself.

Entry points
    wear_out            `mc.wear_out`: runs the trend test under each scenario, and reaches the verdict.
    ageing_tests        `mc.ageing_test` and `mc.ageing_battery`: the class tests.
    groups              Both of those for each group of a file, as `mcengine test` needs them.

The data
    observed            `ObservedData`: entry ages, bounds on the failure times, and groups or systems.
    risk_set            The number at risk, and the total time on test, at each age.

Tests and estimates
    trend               The TTT trend test. Its exact null distribution is Irwin-Hall.
    interval_trend      The large-sample version of that test for interval-censored (rounded) failures.
    battery             The class tests on one sample, and their overall p-value.
    weibull             The fitted Weibull shape, scale and B10, with their profile-likelihood intervals.
    weibull_likelihood  The Weibull likelihood under any scheme of observation, with the scales profiled out.
    lack_of_fit         Whether the Weibull law fits: the p-value, and the data on which it holds its level.
    smooth_test         The statistic for that, from a smooth alternative to the fitted hazard.
    tied_times          Reading tied times as rounded, so that their rounding does not fail that test.
    hazard_shape        Whether the TTT plot shows a bathtub or a hump, which a trend test can miss.

Nonparametric estimates, for the plots
    failure_rate        The piecewise-constant failure rate, with its pointwise band.
    survival_curve      The Kaplan-Meier, life-table or Turnbull estimate, whichever the data call for.
    turnbull            Turnbull's estimate for interval-censored data, with Frydman's correction.
    hazard_likelihood   Maximising the likelihood of interval-censored failures over nonnegative hazards.
    mean_cumulative     The mean cumulative number of repairs, with the Lawless-Nadeau band.

Null distributions and p-values
    calibration         The one place that chooses how a test is calibrated.
    pvalues             Exact, normal and Monte Carlo p-values, and the Westfall-Young min-P adjustment.
    bootstrap           The parametric bootstrap, conditional on the censoring (by reverse Kaplan-Meier).
    progressive         Recognising and simulating progressive type II censoring.
    complete_laws       Null quantiles for complete samples, which put replicates with different numbers of
                        failures on one scale.
    replicates          Simulating replicates, with shortcuts for the costly statistics.
    many_samples        Testing many simulated samples cheaply, to measure size and power.

Rounded times
    declared_rounding   Parsing and checking `--rounded`.
    rounded_sample      Turning rounded times into intervals, and intervals into the times that are tested.
    grids               Finding the step to which times were rounded.
    converted_steps     Finding a step that was converted to another unit, such as months written in years.
    sensitivity         The *scenarios*: other ways in which the times may have been rounded. The verdict is
                        withheld, with a *doubt* that says why, if they disagree.

Results and their wording
    results             The three public result classes, which join `result_fields` to the sentences.
    result_fields       The fields of those results, and the codes for verdicts, hazard shapes and doubts.
    plot_data           The data that a result keeps so that it can be plotted.
    verdict_sentences   The verdict in words.
    class_sentences     The class tests in words.
    phrases             Wording that the sentences and the warnings share.
    cautions            Warnings about p-values that deserve less trust than they seem to.

docs/calibration.md gives the formulas, and the measured size and power.
"""
