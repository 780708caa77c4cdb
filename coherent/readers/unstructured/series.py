"""The fields of a dataset on a mesh, as a flow reads them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from coherent.core.arrays import Bools, Floats, Ints
from coherent.core.errors import InputError
from coherent.flows.unstructured.fields import Location, MeshFields, on_faces
from coherent.geometry.scene import Scene
from coherent.readers.metadata.findings import Findings
from coherent.readers.series.component import Component
from coherent.readers.series.keys import SeriesKeys
from coherent.readers.series.stored import StoredSeries
from coherent.readers.store.variables import Variable
from coherent.readers.unstructured.faces import FileMesh

#: Water that is no deeper than this many metres is a film that a model leaves on dry ground.
_FILM = 0.001


def _is_zero(values: Floats) -> Bools:
    return np.asarray(values == 0)


def _is_one(values: Floats) -> Bools:
    return np.asarray(values == 1)


def _is_shallow(depths: Floats) -> Bools:
    return ~(depths > _FILM)


#: The variables that tell dry ground, the most direct first: FVCOM's flags, SCHISM's, the depth of
#: Delft3D-FM, and the sea level that ADCIRC leaves out.
_SIGNS: tuple[tuple[str, Callable[[Floats], Bools]], ...] = (
    ("wet_cells", _is_zero),
    ("dryflagelement|wetdry_elem", _is_one),
    ("wet_nodes", _is_zero),
    ("dryflagnode|wetdry_node", _is_one),
    ("(.*_)?waterdepth", _is_shallow),
    ("zeta", np.isnan),
)


def sign_of_dryness(
    variables: Mapping[str, Variable],
) -> tuple[str, Callable[[Floats], Bools]] | None:
    """The variable that tells where it is dry, and the test of its values."""
    for pattern, test in _SIGNS:
        for name in variables:
            if re.fullmatch(pattern, name.lower()):
                return name, test
    return None


@dataclass(frozen=True, eq=False)
class Dryness:
    """A variable that tells where it is dry. ``indices`` are its own for the velocity's times."""

    component: Component
    location: Location
    test: Callable[[Floats], Bools]
    indices: Ints


class MeshSeries(StoredSeries, MeshFields):
    """A `MeshFields` that reads from files or a Dataset. `open_unstructured` makes one.

    Attributes
    ----------
    components
        The velocity in the file's order of nodes or faces.
    north
        Where the file's v points, at each of its nodes or faces, as a complex number of modulus 1
        that is 1 for north and i for west. None if that is north everywhere.
    zero_is_missing
        Whether the model writes a velocity of zero below the sea floor, as FESOM does.
    """

    def __init__(
        self,
        components: Sequence[Component],
        scene: Scene,
        findings: Findings,
        keys: SeriesKeys,
        mesh: FileMesh,
        location: Location,
    ) -> None:
        super().__init__(components, scene, findings, keys)
        self.mesh, self.faces, self.location = mesh, mesh.faces, location
        self.walls = np.zeros((0, 2), dtype=np.int32)
        self.dryness: Dryness | None = None
        self.north: np.ndarray | None = None
        self.zero_is_missing = False

    def keep(self, kept: Bools) -> None:
        """Use only these faces."""
        self.mesh = self.mesh.keeping(kept)
        self.faces = self.mesh.faces

    def read(self, index: int) -> tuple[Floats, Bools]:
        values, dry = self.decode(index, ahead=True)
        if np.isnan(values).all():
            variable = self.components[0].piece_at(index).variable
            raise InputError(
                f"{variable} has no values at {self.scene.clock.format(self.times[index])}. Remove "
                "that time from the data to interpolate across it, or choose another time.start.",
                "flow.path",
            )
        return values, dry

    def decode(self, index: int, *, ahead: bool) -> tuple[Floats, Bools]:
        """As `read`, but an empty field is no error."""
        u, v = (c.read(index, (slice(None),), ahead=ahead) for c in self.components)
        if self.location == "face" and len(u) > len(self.faces):
            u, v = u[self.mesh.rows], v[self.mesh.rows]
        if self.north is not None:
            turned = (u + 1j * v) * self.north[self._rows(self.location)]
            u, v = turned.real, turned.imag
        values, missing = np.stack([u, v], axis=-1), np.isnan(u + v)
        if self.zero_is_missing:
            missing |= (u == 0) & (v == 0)
        dry = on_faces(self.faces, missing, self.location)
        if sign := self.dryness:
            marked = sign.test(
                sign.component.read(sign.indices[index], (slice(None),), ahead=ahead)
            )
            dry = dry | on_faces(self.faces, marked[self._rows(sign.location)], sign.location)
        values[dry if self.location == "face" else missing] = np.nan
        return values, dry

    def _rows(self, location: Location) -> Ints | slice:
        return self.mesh.rows if location == "face" else slice(None)
