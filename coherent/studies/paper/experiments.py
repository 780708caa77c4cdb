"""The paper's experiments, each a preset and its variations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from coherent.config.load import Config, load_config
from coherent.core.errors import InputError, suggest
from coherent.detectors.find import find_sets
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features, Scan
from coherent.features.choice import longest_scale
from coherent.pipeline.cache import Cache, cache_folder
from coherent.pipeline.memory import check_memory
from coherent.pipeline.pipeline import Pipeline
from coherent.sets.base import CoherentSets
from coherent.spectra.base import Spectrum

OnNodes = TypeVar("OnNodes", Spectrum, Features, CoherentSets)

PRESETS = {
    "disc": "disc-blobs",
    "bickley": "bickley",
    "turbulence": "turbulence",
    "ocean": "mediterranean-paper",
}

#: Two figures' points show best in another window or place than the rest of their experiment.
_VARIATIONS = {"early": "turbulence", "front": "ocean"}

#: Where a stand-in makes the paper's point only with other settings than its preset's.
_ADJUSTED: dict[str, dict[str, Any]] = {
    # k-means shares out the disc only if the blobs are small, and then the spectrum has no gap.
    "disc": {"operator.path": "builtin:disc-small-blobs.csv"},
    # By time 50 the fluid between the vortices is mixed, and the second vector is one vortex.
    "early": {"time.duration": 36, "time.step": 36, "spectrum.count": 4},
    # The Ionian Sea has the eddies, but the sharper front is by the Balearic Islands.
    "front": {
        "domain.x": [3, 8],
        "domain.y": [37, 42.5],
        "time.start": "2005-04-01",
        "time.duration": "45 days",
        "spectrum.count": 4,
    },
}

#: By preset: what it stands in for, and how its method departs from the paper's.
_STAND_INS = {
    "disc-blobs": "Stand-in: our own outline, drawn after the paper's description.",
    "turbulence": "Stand-in: our own simulated turbulence, not the paper's.",
    "mediterranean-paper": "Stand-in: the Mediterranean for {length:g} days of 2005, not the "
    "paper's North Atlantic for 90 days of 2015. The method is the paper's, except that tracers "
    "slide along the coast.",
}


@dataclass(frozen=True)
class Sources:
    """The user's data, if any, and settings whose keys start with an experiment's name."""

    data: str | None = None
    matrix: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    cache: bool = True

    def __post_init__(self) -> None:
        for key in self.overrides:
            name, _, rest = key.partition(".")
            if name not in PRESETS or not rest:
                raise InputError(
                    f"--set {key}: start with the experiment, as in bickley.time.step=10. "
                    f"{suggest(name, PRESETS)}"
                )

    @property
    def store(self) -> Cache | None:
        return Cache(cache_folder()) if self.cache else None

    def needed(self, name: str) -> str:
        """The experiment to run for this one. The user's data and settings are not varied."""
        family = _VARIATIONS.get(name, name)
        data = {"ocean": self.data, "turbulence": self.matrix}.get(family)
        changed = any(key.startswith(f"{family}.") for key in self.overrides)
        return family if data or changed else name

    def open(self, name: str) -> "Experiment":
        family = _VARIATIONS.get(name, name)
        start = f"{family}."
        changes = {
            key.removeprefix(start): value
            for key, value in self.overrides.items()
            if key.startswith(start)
        }
        preset, settings = PRESETS[family], _ADJUSTED.get(name, {})
        if family == "ocean" and self.data:
            preset, settings = "north-atlantic", {"flow.path": self.data}
        if family == "turbulence" and self.matrix:
            preset, settings = "turbulence-matrix", {"operator.path": self.matrix}
        return Experiment(preset, settings | changes, self.store, changed=tuple(changes))


class Experiment:
    """A preset's spectrum, and whatever features and sets the figures ask for.

    ``changed`` names the settings that the user changed.
    """

    def __init__(
        self, preset: str, overrides: dict[str, Any], cache: Cache | None, changed: tuple[str, ...]
    ) -> None:
        self.preset, self.overrides, self.changed = preset, overrides, changed
        config = load_config(preset, overrides)
        with config.locating_faults():
            self.base = Pipeline(config, cache)
            check_memory(self.base)
        self._variants = {self._signature(config): self.base}

    @cached_property
    def nodes(self) -> Nodes:
        """With a label that says how a stand-in departs from the paper."""
        nodes = self.base.spectrum.nodes
        if self.preset not in _STAND_INS:
            return nodes
        length = abs(nodes.frames[-1].time - nodes.frames[0].time)
        label = _STAND_INS[self.preset].format(length=length)
        if self.preset == "turbulence" and length != 50:
            label += f" The window is {length:g} time units, where the paper has 50."
        if self.changed:
            label += f" These settings were changed too: {', '.join(self.changed)}."
        return replace(nodes, scene=replace(nodes.scene, stand_in=label))

    @property
    def spectrum(self) -> Spectrum:
        return self._labelled(self.base.spectrum)

    @property
    def front_number(self) -> int:
        """The eigenfunction that shows a front. The paper's second is taken up by a gulf."""
        return 3 if self.preset == "north-atlantic" else 2

    def features(self, **settings: Any) -> Features:
        """With these keys of the ``features`` section changed."""
        return self._labelled(self._variant(settings).features)

    @cached_property
    def scan(self) -> Scan:
        scan = self.features().scan or self.features(r=2, k=2, scan=True).scan
        assert scan is not None
        return scan

    def sets(self, method: str, **settings: Any) -> CoherentSets:
        """Of the same features, by this threshold. The paper verifies none."""
        return self._labelled(self._variant(settings, method).sets)

    def bright_parts(self, **settings: Any) -> CoherentSets:
        """Where each feature exceeds a half, which is what one sees in a superposition."""
        return find_sets(self.features(**settings), method="manual", threshold=0.5)

    def clusters(self, r: int, count: int) -> CoherentSets:
        return self.sets("maximum_likelihood", type="kmeans", r=r, k=count)

    @cached_property
    def fine_scale(self) -> dict[str, Any]:
        """The r and k that a run of the preset takes."""
        features = self.features()
        return {"r": features.r, "k": features.k, "scan": False}

    @cached_property
    def coarse_scale(self) -> dict[str, Any]:
        """The paper's (k, r) = (7, 30), or the longest natural scale with fewer features."""
        if self.preset == "turbulence-matrix":
            return {"r": 30, "k": 7}
        run = longest_scale(self.scan, self.fine_scale["k"] - 1)
        return {"r": run.r, "k": run.k, "scan": False}

    def _variant(self, features: Mapping[str, Any], method: str | None = None) -> Pipeline:
        changes = {f"features.{key}": value for key, value in features.items()}
        if "k" in features and "features.cutoff" in self.overrides and "type" not in features:
            changes["features.cutoff"] = None
        if method:
            changes["sets.type"] = method
        if method == "cheeger":  # the paper takes the very least ratio
            changes["sets.tolerance"] = self.overrides.get("sets.tolerance", 0.0)
        config = load_config(self.preset, self.overrides | changes)
        if (signature := self._signature(config)) not in self._variants:
            self._variants[signature] = Pipeline(config, self.base.cache)
        run = self._variants[signature]
        # Without a cache, or to spare its reading, hand on what is in memory.
        run.results["spectrum"] = self.base.spectrum
        for other in self._variants.values():
            if "features" in other.results and other.key("features") == run.key("features"):
                run.results.setdefault("features", other.results["features"])
        return run

    @staticmethod
    def _signature(config: Config) -> str:
        return config.to_yaml(("features", "sets"))

    def _labelled(self, result: OnNodes) -> OnNodes:
        return replace(result, nodes=self.nodes)
