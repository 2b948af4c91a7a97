"""`help()` explains every public function and result, and its examples run as printed."""

import dataclasses
import doctest
import inspect
import typing

import pytest
from numpydoc.docscrape import NumpyDocString

import mcengine as mc
from mcengine.laws.ageing.moments import MomentInequality
from mcengine.reader.reader import Lifetimes
from mcengine.review.judge.write_up import Judgement

PUBLIC = [
    *(getattr(mc, name) for name in mc.__all__),
    *(getattr(mc.constructions, name) for name in mc.constructions.__all__),
]
FUNCTIONS = [each for each in PUBLIC if inspect.isfunction(each)]
RESULTS = [*filter(dataclasses.is_dataclass, PUBLIC), Lifetimes, MomentInequality, Judgement]


def name_of(value):
    return value.__name__


def sections(value):
    # Not `inspect.getdoc`, which would accept a docstring inherited from a base class.
    return NumpyDocString(inspect.cleandoc(value.__doc__ or ""))


def described(entries):
    """The names that have both a type and a description. One entry may cover several: "r, s : int"."""
    return [
        name.strip().lstrip("\\*")
        for each in entries
        if each.type and each.desc
        for name in each.name.split(",")
    ]


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_a_function_describes_its_parameters_and_its_result(function):
    found = sections(function)
    assert found["Summary"]
    assert sorted(described(found["Parameters"])) == sorted(inspect.signature(function).parameters)
    assert found["Returns"] and all(each.desc for each in found["Returns"])


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_every_argument_has_a_real_type(function):
    parameters = inspect.signature(function).parameters.values()
    assert [each.name for each in parameters if each.annotation in (each.empty, typing.Any, "Any")] == []


@pytest.mark.parametrize("result", RESULTS, ids=name_of)
def test_a_result_describes_its_fields(result):
    # A dataclass without a docstring is given its signature as one, so look for the section itself.
    documented = set(described(sections(result)["Attributes"]))
    fields = [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
    assert documented
    assert {name for name in fields if not name.startswith("_")} - documented == set()
    assert {name for name in documented if name not in fields and not hasattr(result, name)} == set()


@pytest.mark.parametrize("error", [mc.InputError, mc.RunError, mc.McengineWarning], ids=name_of)
def test_an_error_class_has_its_own_docstring(error):
    assert vars(error)["__doc__"]


@pytest.mark.parametrize("value", [*FUNCTIONS, *RESULTS], ids=name_of)
def test_the_examples_run_as_printed(value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(sections(value)["Examples"]), {}, name_of(value), None, 0
    )
    assert any(example.want for example in examples.examples), "An example must show some output."
    report = []
    doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples, out=report.append)
    assert not report, "".join(report)
