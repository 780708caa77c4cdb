"""Platforms that some dependencies have no wheels for."""

import sys
import tomllib
from pathlib import Path

import pytest
import shapely
from packaging.requirements import Requirement

from coherent.core.errors import InputError
from coherent.geometry.polygons import mesh_polygon
from coherent.geometry.spaces import Sphere


def allows(system, machine, package, version):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": "3.12"}
    verdicts = [
        version in requirement.specifier
        for requirement in map(Requirement, project["project"]["dependencies"])
        if requirement.name == package
        and (not requirement.marker or requirement.marker.evaluate(platform))
    ]
    return bool(verdicts) and all(verdicts)


def test_only_platforms_without_a_wheel_are_held_back():
    assert allows("darwin", "x86_64", "numba", "0.62.1")
    assert not allows("darwin", "x86_64", "numba", "0.63.0")
    for package, version in (("numba", "0.63.0"), ("pyamg", "5.3"), ("pythoncdt", "2.0")):
        assert allows("darwin", "arm64", package, version)
        assert allows("linux", "x86_64", package, version)
        assert allows("win32", "ARM64", package, version) == (package == "numba")


def test_a_polygon_without_pythoncdt(monkeypatch):
    monkeypatch.setitem(sys.modules, "pythoncdt", None)
    with pytest.raises(InputError, match="pip install pythoncdt"):
        mesh_polygon(Sphere(), shapely.box(0, 0, 1, 1), 50)
