"""Every way of writing one series of vectors gives the same flow."""

import io
import pickle
from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coherent.core.errors import InputError
from coherent.readers.describe import describe
from coherent.readers.piv import holes
from coherent.readers.trajectories.reader import open_trajectories
from coherent.readers.velocity.reader import open_velocity
from tests.readers import piv
from tests.readers.piv import STEP, X, Y, lines, plain, rows, write
from tests.readers.test_describe import said

ALL = (slice(None),) * 2


def assert_same(source, frames=(0, 1, 2), **keys):
    fields = open_velocity(source, **{"time_step": STEP} | keys)
    fields = pickle.loads(pickle.dumps(fields))
    mm = 1e3 if fields.scene.geometry.length_unit == "m" else 1
    np.testing.assert_allclose(fields.times, 0.01 * np.array(frames), atol=1e-12)
    np.testing.assert_allclose(np.concatenate(fields.axes) * mm, [*X, *Y], atol=1e-3)
    for index, frame in enumerate(frames):
        truth = np.stack(piv.linear(*np.meshgrid(X, Y), frame), axis=-1)
        np.testing.assert_allclose(fields.read(index, ALL) * mm, truth, atol=1e-5)
    return fields


def shuffled(*columns):
    order = np.random.default_rng(0).permutation(len(columns[0]))
    return plain(*(column[order] for column in columns))


def flagged(name, good, bad_value):
    def form(x, y, u, v, bad):
        columns = (x, y, u + 9 * bad, v, np.where(bad, bad_value, good))
        return f"x_mm;y_mm;u_mm_s;v_mm_per_s;{name}\n" + lines(columns, ";").replace(".", ",")

    return form


FORMS = {
    "Insight": piv.insight,
    "Insight in a code page": lambda *c: piv.insight(*c).replace("run", "é").encode("cp1252"),
    "DaVis": piv.davis,
    "DaVis with CRLF": lambda *c: piv.davis(*c).replace("\n", "\r\n"),
    "PIVlab": piv.pivlab,
    "PIVlab with spaces": lambda *c: piv.pivlab(*c, delimiter=" "),
    "PIVlab's Tecplot": piv.pivlab_tecplot,
    "Tecplot": lambda *c: piv.TECPLOT + piv.tecplot_zone(*c),
    "Tecplot with commas": lambda *c: piv.TECPLOT + piv.tecplot_zone(*c).replace(".", ","),
    "plain": plain,
    "UTF-16": lambda *c: plain(*c).replace(",", "\t").encode("utf-16"),
    "units below": lambda *c: plain(*c, header="Tank 3\nX,Y,Vx,Vy\nmm,mm,mm/s,mm/s"),
    "long names": lambda *c: plain(*c, header="x/mm,y/mm,Velocity u [mm/s],Velocity v [mm/s]"),
    "shuffled": shuffled,
    "empty cells": lambda *c: plain(*c).replace("nan", ""),
    "rows left out": lambda *c: plain(*(column[~c[-1]] for column in c)),
    "zeros": lambda x, y, u, v, bad: plain(x, y, u * ~bad, v * ~bad, bad & False),
    "-9999": lambda *c: plain(*c).replace("nan", "-9999"),
    "rounded two ways": lambda x, y, *c: plain(x + 1e-5 * (y > 0), y, *c),
    "a mask of the valid": flagged("mask", 1, 0),
    "a mask of the invalid": flagged("mask", 0, 1),
    "a status": flagged("Status", 0, 16),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, heard, form):
    assert_same(write(tmp_path, FORMS[form]))
    assert any(note.startswith("9 invalid vectors") for note in heard.notes)
    assert not heard.warnings
    assert describe(tmp_path).flow_type == "gridded"


@pytest.mark.parametrize("header", [1, 0])
def test_openpiv_has_no_units(tmp_path, header):
    write(tmp_path, lambda *c: piv.openpiv(*c).split("\n", 1 - header)[-1])
    assert set(describe(tmp_path).needs) == {"time_step", "units"}
    assert_same(tmp_path, units="mm/s")
    assert_same(tmp_path, time_step=0.01)


@pytest.mark.parametrize("session", [True, False])
def test_pivlab_matlab_files(tmp_path, session):
    assert_same(piv.matlab(tmp_path / "a.mat", session))
    assert set(describe(tmp_path / "a.mat").needs) == {"time_step"}


def test_frames_in_one_file(tmp_path):
    path = tmp_path / "a.dat"
    path.write_text(piv.TECPLOT + "".join(piv.tecplot_zone(*rows(n)) for n in range(3)))
    assert_same(path)
    path.write_text(piv.TECPLOT + "".join(piv.tecplot_zone(*rows(n), n / 100) for n in (0, 1, 2)))
    assert_same(path, time_step=None)
    table = pd.concat(pd.read_csv(io.StringIO(plain(*rows(n)))).assign(frame=n) for n in (3, 0, 1))
    table.to_csv(path, index=False)
    assert_same(path, frames=(0, 1, 3))
    table.assign(frame=10 * table.frame).rename(columns={"frame": "t [ms]"}).to_csv(path)
    assert_same(path, frames=(0, 1, 3), time_step=None)
    assert describe(path).flow_type == "gridded"


def test_a_missing_frame_is_a_gap(tmp_path):
    write(tmp_path, piv.insight, 5).joinpath("B10.txt").unlink()
    assert assert_same(tmp_path, frames=(0, 1, 3, 4)).gaps == [(0.01, 0.03)]


def test_the_time_between_pulses_is_not_the_time_between_frames(tmp_path):
    with pytest.raises(InputError, match=r"flow\.time_step"):
        open_velocity(write(tmp_path, piv.insight))


def test_displacements_in_pixels(tmp_path):
    def pixels(x, y, u, v, bad):
        return plain(x, y, u / 100, v / 100, bad, "x [px],y [px],u [px/frame],v [px/frame]")

    assert assert_same(write(tmp_path, pixels)).scene.geometry.length_unit == "px"
    assert_same(tmp_path, units="100 px/s")
    by_frames = open_velocity(tmp_path, time_step=2)
    assert by_frames.times.tolist() == [0, 2, 4]
    assert by_frames.read(0, ALL)[0, 0] == pytest.approx(np.divide(piv.linear(X[0], Y[0], 0), 100))
    with pytest.raises(InputError, match="how long a pixel is"):
        open_velocity(tmp_path, time_step=STEP, units="m/s")

    def between_pulses(x, y, u, v, bad):
        return piv.insight(x, y, u / 2, v / 2, bad).replace(" mm", " pixel").replace("m/s", "pixel")

    assert_same(write(tmp_path, between_pulses))


def test_unusual_names_and_a_volume(tmp_path):
    def volume(x, y, u, v, bad):
        planes = [lines((x, y, 0 * x + z, u * z, v), ",") for z in (1, 2)]
        return "a [mm],b [mm],z [mm],p [mm/s],q [mm/s]\n" + "".join(planes)

    with pytest.raises(InputError, match=r"columns a, b, z, p, q.* no x or y or u or v"):
        open_velocity(write(tmp_path, volume))
    names = {"x": "a", "y": "b", "u": "p", "v": "q [mm/s]"}
    with pytest.raises(InputError, match="a volume, with z = 1, 2"):
        open_velocity(tmp_path, **names)
    assert_same(tmp_path, select={"z": 1}, **names)


def test_which_way_y_points(tmp_path, heard):
    assert "y points up in the camera" in said(describe(write(tmp_path, piv.davis)), "axes")
    write(tmp_path, lambda *c: piv.pivlab(*(column[::-1] for column in c)))
    assert "y points down in the camera" in said(describe(tmp_path), "axes")
    write(tmp_path, lambda x, y, u, v, bad: plain(x, y, u, -v, bad))
    assert "flow.v: -v" in said(describe(tmp_path), "warning")
    assert_same(tmp_path, u="u", v="-v")


def test_frames_that_are_too_far_apart(tmp_path):
    write(tmp_path, plain, flow=lambda x, y, frame: (np.sin(y + 2 * frame), np.sin(x + 2 * frame)))
    assert "little in common" in said(describe(tmp_path), "warning")


@pytest.mark.parametrize("body", [np.s_[2:8, 3:9], np.s_[5:7, 1:12]], ids=["block", "plate"])
def test_a_body_is_not_filled(tmp_path, body):
    solid = np.zeros((11, 14), dtype=bool)
    solid[body] = True
    write(tmp_path, lambda *c: piv.insight(*c[:4], solid[::-1].ravel()))
    field = open_velocity(tmp_path, time_step=STEP).read(1, ALL)
    assert (np.isnan(field[..., 0]) == solid).all()


def test_a_patch_of_zeros_with_no_flag_is_spoken_of(tmp_path):
    write(tmp_path, plain, bad=(), flow=lambda x, y, _: (0 * x, 1.0 * (x > 6)))
    assert "33 vectors are exactly zero" in said(describe(tmp_path), "assumed")


def test_the_centre_of_a_vortex_and_a_wall_are_zero_by_right(tmp_path, heard):
    write(tmp_path, plain, bad=(), flow=lambda x, y, _: (Y[5] - y, x - X[6]))
    open_velocity(tmp_path, time_step=STEP)
    open_velocity(write(tmp_path, plain, bad=(), flow=lambda x, y, _: (y + 4, 0 * x)), time_step=1)
    assert not [note for note in heard.notes if "invalid" in note]


@given(st.integers(0, 1000))
def test_filling_is_exact_for_a_linear_flow_on_an_uneven_grid(seed):
    random = np.random.default_rng(seed)
    axes = tuple(random.uniform(0.5, 2, n).cumsum() for n in (12, 9))
    truth = np.stack(piv.linear(*np.meshgrid(*axes), 0), axis=-1)
    missing = np.pad(random.random((7, 10)) < 0.3, 1)
    small = holes.small_holes(missing, missing & False)
    field = holes.filled(np.where(missing[..., None], np.nan, truth), small, axes)
    np.testing.assert_allclose(field, truth, atol=1e-9)


def test_currents_in_a_table_are_on_the_sphere(tmp_path):
    def currents(day):
        table = pd.read_csv(
            io.StringIO(plain(*rows(day), "longitude,latitude,uo (cm/s),vo (cm/s)"))
        )
        return table.assign(time=f"2020-01-0{day + 1}T00:00Z")

    pd.concat(map(currents, range(3))).to_csv(tmp_path / "a.csv", index=False)
    fields = describe(tmp_path / "a.csv").flow.fields
    assert (fields.scene.geometry.axes, fields.times[0]) == (("lon", "lat"), 18262)
    assert fields.read(0, ALL)[0, 0] == pytest.approx(np.multiply(piv.linear(X[0], Y[0], 0), 0.864))
    assert np.isnan(fields.read(0, ALL)[..., 0]).sum() == 3


def test_particles_with_velocities_are_still_trajectories(tmp_path):
    x, y, u, v, _ = rows(0)
    steps = [lines((np.arange(len(x)), 0 * x + t, x + t * u, y + t * v, u, v), ",") for t in (0, 1)]
    (tmp_path / "a.csv").write_text("id,t,x,y,u,v\n" + "".join(steps))
    assert describe(tmp_path / "a.csv").flow_type == "trajectories"
    (tmp_path / "a.csv").write_text("tag,t,x,y,u,v\n" + "".join(steps))
    assert describe(tmp_path / "a.csv", id="tag").flow.count == len(x)
    with pytest.raises(InputError, match="seems to hold velocities"):
        open_trajectories(write(tmp_path, piv.davis) / "B8.txt")


@pytest.mark.parametrize(
    ("form", "spoil", "message"),
    [
        (piv.insight, lambda text: text[:2000], "cut short"),
        (piv.insight, lambda text: text.replace("2.5,", "2.x,"), "'2.x' is not a number"),
        (piv.insight, lambda text: text.replace("F=POINT", "F=FEPOINT"), "finite elements"),
        (piv.insight, lambda text: text.replace("U m/s", "U cm/s"), "Export all frames alike"),
        (piv.davis, lambda text: text[:2000], "ends after"),
        (plain, lambda text: "\n".join(text.split("\n")[:80]), "cut short"),
        (plain, lambda text: text.replace("\n2.5,", "\n2.x,"), "line 2.*'2.x' is not a number"),
        (plain, lambda text: text.replace("\n2.5,", "\n2.9,"), "off the series' grid"),
        (plain, lambda text: text + "2.5,-4,1,1\n", "different vectors at one place"),
    ],
)
def test_a_faulty_frame_is_named(tmp_path, form, spoil, message):
    path = write(tmp_path, form) / "B9.txt"
    path.write_text(spoil(path.read_text()))
    with pytest.raises(InputError, match=rf"B9\.txt.*{message}"):
        open_velocity(tmp_path, time_step=STEP)


def test_scattered_vectors_and_no_valid_ones(tmp_path):
    with pytest.raises(InputError, match="scattered, or on a grid that is turned"):
        describe(write(tmp_path, lambda x, y, *c: plain(x + 0.137 * y, y - 0.137 * x, *c)))
    with pytest.raises(InputError, match="every vector is flagged as invalid"):
        describe(write(tmp_path, lambda *c: piv.insight(*c[:4], c[4] | True)))


def plain_reading(path):
    """x, y, u, v and the validity of each frame, by NumPy and h5py alone."""
    if path.is_file():
        with h5py.File(path) as file:
            frames = [[file[r][()].ravel() for r in row[:5]] for row in file["resultslist"]]
        return [(*frame[:4], frame[4] > 0) for frame in frames]
    frames = []
    for file in sorted(path.iterdir()):
        text = file.read_text().replace(",", "." if path.name == "davis" else " ")
        x, y, u, v, *flags = np.loadtxt(io.StringIO(text), skiprows=1).T
        valid = flags[0] == (path.name == "insight") if flags else (u != 0) | (v != 0)
        frames.append((x, y, u, v, valid))
    return frames


@pytest.mark.parametrize(
    ("name", "unit", "factor"),
    [
        ("insight", "mm", 1e3),
        ("davis", "mm", 1e3),
        ("openpiv", "", 1),
        ("test_pivlab.mat", "px", 1),
    ],
)
def test_real_files_are_read_as_numpy_reads_them(shared, name, unit, factor):
    path = shared / "samples/piv" / name
    fields, frames = describe(path, time_step=1).flow.fields, plain_reading(path)
    assert (fields.scene.geometry.length_unit, len(fields.times)) == (unit, len(frames))
    for index, (x, y, u, v, valid) in enumerate(frames):
        i, j = (
            np.abs(a[:, None] - b).argmin(axis=1) for a, b in zip((x, y), fields.axes, strict=True)
        )
        np.testing.assert_allclose([fields.axes[0][i], fields.axes[1][j]], [x, y], atol=1e-3)
        ours, theirs = fields.read(index, ALL)[j, i], factor * np.column_stack([u, v])
        np.testing.assert_allclose(ours[valid], theirs[valid], rtol=1e-12)
        assert not (ours[~valid] == theirs[~valid]).all(axis=1)[theirs[~valid].any(axis=1)].any()


def pivlab_export(x, y, u, v, bad, *, tecplot, unit, factor, source="A: a1.tif"):
    """At 0.1 mm a pixel. A ``factor`` of that size leaves displacements over 10 ms."""
    seconds = 0.01 if factor == 1e-4 else 1
    text = (piv.pivlab_tecplot if tecplot else piv.pivlab)(x, y, u * seconds, v * seconds, bad)
    title, rest = text.replace("m/s", unit).split("\n", 1)
    frame = (
        f"FRAME: 1, filenames: {source} & {source}, conversion factor xy (px -> m): 0.0001, "
        f"conversion factor uv (px/frame -> m/s): {factor}"
    )
    return "\n".join(
        [title, f"# {frame}", rest] if tecplot else [title, frame, rest.split("\n", 1)[1]]
    )


@pytest.mark.parametrize(
    ("tecplot", "unit", "factor"),
    [
        (True, "m/frame", 0.05),
        (True, "m/s", 0.05),
        (True, "m/s", 1e-4),
        (False, "m/s", -0.05),
        (False, "m/s", 1e-4),
        (False, "m/frame", 1e-4),
    ],
)
def test_pivlab_s_labels_for_speeds_and_displacements(tecplot, unit, factor, tmp_path, heard):
    assert_same(write(tmp_path, partial(pivlab_export, tecplot=tecplot, unit=unit, factor=factor)))


@pytest.mark.parametrize("tecplot", [True, False])
def test_pivlab_s_exported_means_are_no_frames(tecplot, tmp_path, heard):
    form = partial(pivlab_export, tecplot=tecplot, unit="m/s", factor=0.05)
    mean = write(tmp_path, form) / "B11.txt"
    mean.write_text(form(*rows(1), source="MEAN of frames 1:end"))
    assert_same(tmp_path)
    assert len(open_velocity(mean, steady=True).times) == 1


def test_the_means_in_a_pivlab_session_are_no_frames(tmp_path, heard):
    assert_same(piv.matlab(tmp_path / "session.mat", session=True, means=2))
