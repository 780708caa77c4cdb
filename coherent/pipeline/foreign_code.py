"""What code from outside this package depends on: its sources, and the releases that it uses."""

import ast
import hashlib
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from coherent.config.registry import ENTRY_POINTS

_CODE = (".py", ".so", ".pyd")
_INSTALLED = {"site-packages", "dist-packages"}

#: The checksum of each source when it was first met. Python goes on using a module that it has
#: imported, so what is computed after an edit must not pass for the result of the new code.
_first_seen: dict[Path, str] = {}

_providers = cache(metadata.packages_distributions)


def dependencies(path: Path, module: str, known: Collection[str]) -> list[str]:
    """The checksums and releases of what a Python file imports, and of its ``module``'s package.

    An installed library is known by its release, and any other code by its files. The libraries
    that are ``known`` already are left out.
    """
    package = module.partition(".")[0]
    releases = {
        point.dist.name
        for point in (metadata.entry_points(group=ENTRY_POINTS) if package else ())
        if point.dist and point.module.partition(".")[0] == package
    }
    passed = {"", "__main__", "coherent", *known, *sys.stdlib_module_names}
    waiting, sums = {package, *_imports(path.read_bytes())}, []
    while waiting := waiting - passed:
        passed.add(name := waiting.pop())
        for place in _places(name):
            if name != package and _INSTALLED & set(place.parts) and name in _providers():
                releases.update(_providers()[name])
                continue
            for file in (f for f in (place, *place.rglob("*")) if f.suffix in _CODE):
                with suppress(OSError):
                    checksum = hashlib.sha256(source := file.read_bytes()).hexdigest()
                    first = _first_seen.setdefault(file, checksum)
                    sums.append(f"{file.relative_to(place.parent).as_posix()} {first} {checksum}")
                    waiting |= _imports(source) if file.suffix == ".py" else set()
    return sorted([*sums, *_with_requirements(releases)])


def _places(name: str) -> list[Path]:
    """The file or folders of a top-level module, which is not imported to find them."""
    with suppress(ImportError, ValueError):
        if spec := find_spec(name):
            places = spec.submodule_search_locations or [spec.origin or ""]
            return [Path(place) for place in places if place]
    return []


@cache
def _imports(source: bytes) -> frozenset[str]:
    """The top-level names that a source imports, also within its functions."""
    names = []
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.append(node.module or "")
    return frozenset(name.partition(".")[0] for name in names)


def _with_requirements(names: set[str]) -> Iterator[str]:
    waiting, passed = set(names), {"coherent-sets", "coherent_sets"}
    while waiting := waiting - passed:
        passed.add(name := waiting.pop())
        with suppress(metadata.PackageNotFoundError):
            release = metadata.distribution(name)
            yield f"{name} {release.version}"
            needs = [
                need for need in release.requires or () if "extra" not in need.partition(";")[2]
            ]
            waiting |= {re.split(r"[^\w.-]", need)[0] for need in needs}
