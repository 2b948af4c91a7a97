"""The data sets of the papers' worked examples, with their sources."""

import csv
from dataclasses import dataclass
from importlib import resources

import numpy as np

from mcengine._util.specs import unknown
from mcengine._util.types import Flags, Floats
from mcengine.errors import InputError
from mcengine.reader import Lifetimes

PREFIX = "dataset:"

# For each name: the unit, what was measured, and the source of the data.
DATASETS = {
    "leukaemia40": ("days", "survival of 40 leukaemia patients", "Abouammoh, Abdulghani and Qamber (1994)"),
    "leukaemia43": (
        "days",
        "survival of 43 leukaemia patients",
        "Kotz and Johnson (1983), from the R package NSM3",
    ),
    "goldfish": ("weeks", "survival of goldfish exposed to methylmercury", "Kochar (1985)"),
    "liver": ("days", "survival of 39 liver cancer patients", "Attia (2004), El Minia Cancer Center"),
    "lung": ("months", "survival of 86 lung cancer patients, censored", "Peña (2002)"),
    "melanoma": ("months", "survival of melanoma patients, censored", "Susarla and Van Ryzin (1978)"),
    "arrivals": ("not stated", "times between customers' arrivals", "Grubbs (1971)"),
    "darwin": (
        "eighths of an inch",
        "differences in plant height; two are negative",
        "Darwin, by way of Fisher and the R package HistData",
    ),
}


@dataclass(frozen=True, eq=False)
class Dataset:
    """One data set. `event` is true for a failure and false for a right-censored time."""

    times: Floats
    event: Flags
    unit: str
    subject: str
    credit: str


def load_dataset(name: str) -> Dataset:
    """Return the data set of this name, in any case."""
    key = name.strip().lower()
    if key not in DATASETS:
        raise unknown("data set", key, DATASETS)
    text = resources.files("mcengine.review.papers").joinpath("data", "datasets.csv").read_text("utf-8")
    rows = [row for row in csv.DictReader(text.splitlines()) if row["dataset"] == key]
    times = np.array([float(row["time"]) for row in rows])
    event = np.array([row["event"] == "1" for row in rows])
    return Dataset(times, event, *DATASETS[key])


def lifetimes_of(name: str) -> Lifetimes:
    """Return a data set as `read_lifetimes` would, with a note on its unit and its source."""
    data = load_dataset(name)
    if (negative := int((data.times < 0).sum())) > 0:
        raise InputError(
            f"{PREFIX}{name} holds {negative} negative values, which cannot be lifetimes. It is included "
            f"only for the audit of a paper's example. Choose another data set."
        )
    note = f"{data.subject.capitalize()}. Unit: {data.unit}. Data of {data.credit}."
    return Lifetimes(data.times, data.event, None, {}, (note,))
