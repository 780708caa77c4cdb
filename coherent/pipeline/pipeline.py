"""Computes a config's stages as they are asked for, through the cache."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast

from coherent.config import placement
from coherent.config.load import SECTIONS, Config
from coherent.core.arrays import Bounds, Floats
from coherent.core.errors import InputError
from coherent.core.notices import Listener, current_listener, listening, progress, replay
from coherent.discretisation.nodes import Nodes
from coherent.features.base import Features
from coherent.flows.base import Flow
from coherent.operators.base import Operator
from coherent.pipeline import fingerprints
from coherent.pipeline.cache import Cache, fetch
from coherent.pipeline.contracts import checked, warn_if_placeless
from coherent.recipes.defaults import choose_defaults
from coherent.sets.base import CoherentSets
from coherent.spectra.base import Spectrum
from coherent.trajectories.base import Advect, Trajectories
from coherent.trajectories.losses import report_losses

Value = TypeVar("Value")

#: Each stage, and the last section of the config that it depends on.
STAGES = {
    "flow": "flow",
    "trajectories": "integrator",
    "nodes": "nodes",
    "operator": "operator",
    "spectrum": "spectrum",
    "features": "features",
    "sets": "sets",
    "verify": "verify",
}


@dataclass
class Record:
    """What a piece of work did besides its result. It is cached with it, and replayed."""

    needs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)  # those of the notes that are details
    kept: dict[str, Any] = field(default_factory=dict)


class _Recorder(Listener):
    def __init__(self, record: Record, outer: Listener) -> None:
        self.record = record
        self.outer = outer

    def warn(self, message: str) -> None:
        if message not in self.record.warnings:
            self.record.warnings.append(message)
            self.outer.warn(message)

    def note(self, message: str) -> None:
        if message not in self.record.notes:
            self.record.notes.append(message)
            self.outer.note(message)

    def detail(self, message: str) -> None:
        if message not in self.record.notes:
            self.record.notes.append(message)
            self.record.details.append(message)
            self.outer.detail(message)

    def progress(self, task: str, done: float, total: float) -> None:
        self.outer.progress(task, done, total)


@dataclass
class Inputs:
    """An open flow and the checksums of its data, which pipelines on the same files can share.

    Attributes
    ----------
    flow, said
        A pipeline that is given no flow opens one, and leaves it here with what that had to say.
    field_checksums
        By the checksum of the grid and the index of the time.
    """

    flow: Flow | None = None
    said: Record = field(default_factory=Record)
    checksums: dict[Path, str] | None = None
    dataset_checksum: str | None = None
    field_checksums: dict[tuple[str, int], str] = field(default_factory=dict)


class Pipeline:
    """One config's stages. It is the `Context` that their functions get.

    Making it opens the flow and fills in the defaults, which is quick and finds most faults.

    Attributes
    ----------
    config
        With every default filled in.
    tiled
        Whether the domain is searched in tiles, each a pipeline of its own. ``tiles`` allows it.
    results, records, timings
        Those of each stage reached so far. A timing leaves out the stages that it drew on.
    cached
        The stages that were read from the cache.
    """

    def __init__(
        self, config: Config, cache: Cache | None, tiles: bool = True, inputs: Inputs | None = None
    ) -> None:
        self.config, self.cache, self.inputs = config, cache, inputs or Inputs()
        self.results: dict[str, Any] = {}
        self.records: dict[str, Record] = {}
        self.timings: dict[str, float] = {}
        self.cached: list[str] = []
        self._listener = current_listener()
        self._active: list[tuple[str, Record]] = []

        with self._stage("flow"):
            flow = None
            if "flow" in config.sections:
                flow = self.results["flow"] = self._open_flow()
            choices = choose_defaults(config, flow, tiles)
            self.config, self.tiled = choices.config, choices.tiled
            if flow is not None:
                self._times = placement.times(self.config["time"], flow)
                self.results["flow"] = flow.during(self._times[0], self._times[-1])

    @property
    def flow(self) -> Flow:
        if "flow" not in self.results:
            raise InputError(
                "This section is required, as in `flow: {type: gridded, path: currents.nc}` or "
                "`flow: {type: bickley}`.",
                "flow",
            )
        return cast(Flow, self.results["flow"])

    @property
    def optional_flow(self) -> Flow | None:
        return self.results.get("flow")

    @cached_property
    def node_count(self) -> float:
        if self.tiled:  # only its tiles have nodes, but it can still carry other points
            return 0.0
        return placement.node_count(self.config["domain"], self.flow)

    @property
    def bounds(self) -> Bounds:
        return placement.bounds(self.config["domain"], self.flow)

    @property
    def shape(self) -> tuple[int, ...]:
        return placement.shape(self.config["domain"], self.flow)

    @property
    def times(self) -> Floats:
        _ = self.flow
        return self._times

    @property
    def trajectories(self) -> Trajectories:
        return cast(Trajectories, self.get("trajectories"))

    @property
    def nodes(self) -> Nodes:
        source = self.get(self.source_of_nodes(self._active[-1][0] if self._active else None))
        return cast(Nodes, getattr(source, "nodes", source))

    def source_of_nodes(self, asking: str | None = None) -> str:
        """The stage whose result holds the nodes: a later one, if its type makes its own."""
        makers = {"nodes": (), "operator": (), "spectrum": ("operator",)}
        stages = makers.get(asking or "", ("spectrum", "operator"))
        return next((s for s in stages if self.config.stage_type(s).nodes == "own"), "nodes")

    @property
    def operator(self) -> Operator:
        return cast(Operator, self.get("operator"))

    @property
    def spectrum(self) -> Spectrum:
        return cast(Spectrum, self.get("spectrum"))

    @property
    def features(self) -> Features:
        return cast(Features, self.get("features"))

    @property
    def sets(self) -> CoherentSets:
        return cast(CoherentSets, self.get("sets"))

    @property
    def checksums(self) -> dict[Path, str]:
        if self.inputs.checksums is None:
            paths = dict.fromkeys(fingerprints.input_files(self.config.sections))
            self.inputs.checksums = fingerprints.checksums(list(paths), self.cache)
        return self.inputs.checksums

    @property
    def dataset_checksum(self) -> str | None:
        """That of the flow's xarray Dataset, if it has one and that is not vast."""
        if self.config.dataset is not None and self.inputs.dataset_checksum is None:
            self.inputs.dataset_checksum = fingerprints.dataset_checksum(self.config.dataset) or ""
        return self.inputs.dataset_checksum or None

    def get(self, stage: str) -> Any:
        """A stage's result."""
        if self._active:
            asking, record = self._active[-1]
            if asking in STAGES and list(STAGES).index(stage) >= list(STAGES).index(asking):
                raise InputError(f"The {asking} stage cannot draw on the {stage} stage.")
            if stage not in record.needs:
                record.needs.append(stage)
        if stage not in self.results:
            with self._stage(stage):
                self.results[stage], hit = self._through_cache(
                    lambda: f"{stage}-{self.key(STAGES[stage])}", partial(self._compute, stage)
                )
            if hit:
                self.cached.append(stage)
        return self.results[stage]

    def key(self, last_section: str) -> str:
        """The digest of the code, and of the settings and files up to a section."""
        sections = list(SECTIONS)[: list(SECTIONS).index(last_section) + 1]
        return fingerprints.digest(
            fingerprints.code_version(), [self._fingerprints.get(name) for name in sections]
        )

    def advect(self, points: Floats, times: Floats) -> Trajectories:
        moved = self._integrator(points, times)
        name = self.config.types["integrator"]
        return cast(Trajectories, checked("trajectories", "integrator", name, moved))

    def settings(self, section: str) -> Any:
        """A section's settings. The nodes' take over the keys that the operator changes."""
        given, operator = self.config[section], self.config["operator"]
        if section != "nodes" or self.config.stage_type("operator").nodes in (None, "own"):
            return given
        handed_on = {
            name: value
            for name, declared in type(given).model_fields.items()
            if (value := getattr(operator, name, declared.default)) != declared.default
        }
        return given.model_copy(update=handed_on)

    def memo(
        self,
        name: str,
        settings: Mapping[str, Any],
        compute: Callable[[], Value],
        *,
        alone: bool = False,
    ) -> Value:
        stage, outer = self._active[-1]
        earlier = list(STAGES)[max(0, list(STAGES).index(stage) - 1)] if stage in STAGES else None
        owner = "flow" if alone else stage

        def key() -> str:
            basis = (
                fingerprints.code_version()
                if alone
                else self.key(STAGES[earlier or "trajectories"])
            )
            given = fingerprints.fingerprint(settings, self.checksums)
            return (
                f"{owner}.part-{fingerprints.digest(basis, self._versions.get(owner), name, given)}"
            )

        with self._recording(stage, Record(), current_listener()) as record:
            value, _ = self._through_cache(key, compute)
        outer.needs += [need for need in record.needs if need not in outer.needs]
        outer.kept |= record.kept
        return value

    def keep(self, name: str, value: Any) -> None:
        if Path(name).name != name or not name.endswith(".npz"):
            raise InputError(f"A stage can keep a file named like matrix.npz, not '{name}'.")
        self._active[-1][1].kept[name] = value

    def extra(self, name: str, compute: Callable[[], Value]) -> Value:
        """Time and record work beside the stages. Its `memo` depends on the trajectories' keys."""
        with self._stage(name):
            return compute()

    @cached_property
    def _integrator(self) -> Advect:
        return cast(Advect, self._compute("integrator"))

    @cached_property
    def _versions(self) -> dict[str, str]:
        return {
            stage: fingerprints.function_version(self.config.stage_type(stage).function)
            for stage in self.config.types
        }

    @cached_property
    def _fingerprints(self) -> dict[str, Any]:
        return {
            section: [
                self.config.types.get(section),
                self._versions.get(section),
                fingerprints.fingerprint(self._with_checksums(section), self.checksums),
                section == "flow" and fingerprints.understood(self.flow),
            ]
            for section in self.config.sections
            if section != "recipe"  # what it chose is in the other sections
        }

    def _with_checksums(self, section: str) -> Any:
        """A section's settings, with a checksum in place of a Dataset."""
        if section == "flow" and self.dataset_checksum:
            return dict(self.settings(section)) | {"dataset": self.dataset_checksum}
        return self.settings(section)

    def _open_flow(self) -> Flow:
        inputs = self.inputs
        if inputs.flow is None:
            flow, said = cast(Flow, self._compute("flow")), self._active[-1][1]
            # Other flows are quick to make, and may be bound to the pipeline that made them.
            if hasattr(self.config["flow"], "dataset"):
                inputs.flow, inputs.said = flow, deepcopy(said)
            return flow
        replay(inputs.said.notes, inputs.said.details, inputs.said.warnings)
        return inputs.flow

    def _compute(self, stage: str) -> Any:
        if stage == "trajectories":
            tracers = placement.follow(self.config["domain"], self.flow, self.times, self.advect)
            report_losses(tracers)
            return tracers
        result = self.config.stage_type(stage).function(self.settings(stage), self)
        result = checked(stage, stage, self.config.types[stage], result)
        if stage == "operator" and self.results.keys() & {"trajectories", "nodes"}:
            warn_if_placeless(self.config.types[stage], result)
        return result

    def _through_cache(
        self, key: Callable[[], str], compute: Callable[[], Value]
    ) -> tuple[Value, bool]:
        """The value, and whether it was in the cache. If so, what it did and said is replayed."""
        record, listener = self._active[-1][1], current_listener()

        def recorded() -> tuple[Value, Record]:
            with listening(listener):
                return compute(), record

        with listening(self._listener):  # the cache's own troubles are not for replay
            shared = partial(self._shared_parts, record)
            (value, said), hit = fetch(
                self.cache, key, recorded, known=self._shared_part, shared=shared
            )
        if hit:
            for need in said.needs:
                self.get(need)
            replay(said.notes, said.details, said.warnings)
            record.kept |= said.kept
        return value, hit

    def _shared_parts(self, record: Record) -> dict[str, Any]:
        """The large objects that a result may hand on from those that it drew on."""
        parts = {stage: self.results[stage] for stage in record.needs}
        nodes = {f"{stage}.nodes": getattr(part, "nodes", None) for stage, part in parts.items()}
        return parts | {name: part for name, part in nodes.items() if part is not None}

    def _shared_part(self, name: str) -> Any:
        stage, _, attribute = name.partition(".")
        return self.get(stage).nodes if attribute else self.get(stage)

    @contextmanager
    def _stage(self, stage: str) -> Iterator[None]:
        start, others = time.perf_counter(), sum(self.timings.values())
        with self._recording(stage, Record(), self._listener) as record:
            progress(stage, 0, 0)
            yield
            progress(stage, 1, 1)
        self.records[stage] = record
        self.timings[stage] = time.perf_counter() - start - (sum(self.timings.values()) - others)

    @contextmanager
    def _recording(self, stage: str, record: Record, listener: Listener) -> Iterator[Record]:
        self._active.append((stage, record))
        try:
            with listening(_Recorder(record, listener)):
                yield record
        finally:
            self._active.pop()
