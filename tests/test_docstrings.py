"""Every public name has a docstring that names its arguments, says what comes back, and has an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import strainkit as sk
from tests.test_compatibility import MODULES, RETURNED, members

DOCS = Path(__file__).parent.parent / "docs"
NEEDS_THE_NETWORK = {"sk.datasets.fetch"}


def public():
    """Each public name with its object and, for a member, its class."""
    yield from ((prefix, (module, None)) for prefix, module in MODULES.items())
    for prefix, module in MODULES.items():
        for name in sorted(set(module.__all__) - {"__version__"}):
            yield f"{prefix}.{name}", (thing := getattr(module, name), None)
            for member in members(thing) if inspect.isclass(thing) else ():
                yield f"{prefix}.{name}.{member}", (getattr(thing, member), thing)
    for kind, names in RETURNED.items():
        yield from ((f"{kind.__name__}.{name}", (getattr(kind, name), kind)) for name in names)


def text_of(thing):
    """Its own docstring, where `inspect.getdoc` would fall back on that of a base class."""
    return inspect.cleandoc(thing.__doc__ or "")


def sections(thing):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", text_of(thing), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """The names in a section that have a description, and a type unless they gather several arguments."""
    lines = re.findall(r"^(\*+\w+|\w[\w, ]*(?= : \S)).*\n {4}\S", section, re.MULTILINE)
    return [name.lstrip("*") for line in lines for name in line.split(", ")]


def has_docstring(thing):
    """A plain attribute cannot have one."""
    return callable(thing) or inspect.ismodule(thing) or isinstance(thing, property)


PUBLIC = dict(public())
DOCUMENTED = [name for name, (thing, _) in PUBLIC.items() if has_docstring(thing)]
# An inherited method runs once.
EXAMPLES = {PUBLIC[name][0]: name for name in DOCUMENTED if "Examples" in sections(PUBLIC[name][0])}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - DOCUMENTED))
def test_a_plain_attribute_is_described_by_its_class(name):
    assert name.rpartition(".")[2] in entries(sections(PUBLIC[name][1])["Attributes"])


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_is_complete(name):
    thing, owner = PUBLIC[name]
    found = sections(thing)
    assert text_of(thing).partition("\n")[0].endswith("."), "It must start with a sentence on one line."

    # Fields are made by `fit`, and errors and reports take the arguments of their built-in bases.
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, sk.Field | Exception | str)):
        signature = inspect.signature(thing)
        assert entries(found.get("Parameters", "")) == [
            each for each in signature.parameters if each != "self"
        ]
        if not inspect.isclass(thing) and signature.return_annotation is not None:
            assert found.keys() & {"Returns", "Yields"}

    examples = doctest.DocTestParser().get_examples(found.get("Examples", ""))
    run = "".join(
        each.source for each in examples if doctest.SKIP not in each.options or name in NEEDS_THE_NETWORK
    )
    if owner and not run:
        assert re.search(rf"\.{name.rpartition('.')[2]}\b", sections(owner).get("Examples", "")), (
            "A member needs an example of its own, or must be used in that of its class."
        )
    else:
        assert run


@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.parametrize("name", EXAMPLES.values())
def test_an_example_runs(name, no_real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text_of(PUBLIC[name][0]), {}, name, None, None)
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(example, out=report.append).failed, "".join(report)


def test_a_setting_is_described_with_its_unit_and_its_default():
    assert "\nmin_angle : float in degrees, default 10\n    A triangle with" in sk.Triangles.__doc__
    assert "\norigin : (lon, lat) in degrees, optional\n" in sk.Triangles.__doc__
    assert '\nkernel : {"gaussian", "quadratic"}, default "gaussian"\n' in sk.Visr.__doc__
    assert "\nseed : int, default 0\n" in sk.MixtureKalmanFilter.__doc__
    assert "\n    σ, the factor" in sk.MixtureKalmanFilter.__doc__


def test_the_reference_lists_everything_public():
    listed = set()
    for part in (DOCS / "reference.md").read_text(encoding="utf-8").split(".. currentmodule:: ")[1:]:
        listed |= {f"{part.split()[0]}.{name}" for name in re.findall(r"^ {3}([\w.]+)$", part, re.MULTILINE)}
    wanted = {f"{module.__name__}.{name}" for module in MODULES.values() for name in module.__all__}
    wanted |= {f"{kind.__module__}.{kind.__name__}" for kind in RETURNED}
    assert wanted - listed == {"strainkit.__version__", "strainkit.datasets"}
