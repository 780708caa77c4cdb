"""A flow in a tank, written as each PIV program would write it."""

import numpy as np
from scipy.io import savemat

X, Y = 2.5 + 1.25 * np.arange(14), -4.0 + 1.25 * np.arange(11)  # mm
STEP = "10 ms"


def linear(x, y, frame):
    """In mm/s. It keeps its volume, and interpolation and the filling of holes are exact on it."""
    return 20 + 3 * x - 5 * y + frame, -11 + 4 * x - 3 * y


def rows(frame, flow=linear, axes=(X, Y), bad=((3, 4), (7, 9), (7, 10))):
    """x, y, u, v in mm and mm/s from the top down, and which rows are the ``bad`` (j, i)."""
    x, y = np.meshgrid(axes[0], axes[1][::-1])
    invalid = np.zeros(x.shape, dtype=bool)
    for j, i in bad:
        invalid[j, i + frame % 2] = True
    return (*(a.ravel() for a in (x, y, *flow(x, y, frame))), invalid.ravel())


def lines(columns, delimiter):
    return "".join(
        delimiter.join(f"{a:.9g}" for a in row) + "\n" for row in zip(*columns, strict=True)
    )


def insight(x, y, u, v, bad):
    header = (
        'TITLE="C:\\run 1\\a.vec" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", "CHC", '
        f'DATASETAUXDATA MicrosecondsPerDeltaT="500.000000" '
        f"ZONE I={len(set(x))}, J={len(set(y))}, F=POINT\n"
    )
    return header + lines((x, y, u / 1e3 + 7 * bad, v / 1e3, np.where(bad, -1, 1)), ", ")


def davis(x, y, u, v, bad):
    header = '#DaVis 8.1.6 2D-vector 32 11 14 "position" "mm" "position" "mm" "velocity" "m/s"\n'
    return header + lines((x, y, u / 1e3 * ~bad, v / 1e3 * ~bad), "\t").replace(".", ",")


def pivlab(x, y, u, v, bad, delimiter=","):
    names = ["x [m]", "y [m]", "u [m/s]", "v [m/s]", "Vector type [-]"]
    header = (
        "PIVlab, ASCII chart output - 01-Jan-2024\nFRAME: 1, filenames: A: a1.tif & B: a2.tif\n"
    )
    columns = (x / 1e3, y / 1e3, u / 1e3 + bad, v / 1e3, 1 * ~bad)
    return header + delimiter.join(names) + "\n" + lines(columns, delimiter)


def pivlab_tecplot(x, y, u, v, bad):
    header = (
        '# PIVlab, TECPLOT output\n# x [m] y [m] u [m/s] v [m/s] isNaN?\nTITLE = "frame: 1"\n'
        'VARIABLES = "x", "y", "u", "v", "isNaN"\nZONE I=14, J=11, K=1, F=POINT, T="1"\n'
    )
    return header + lines((x / 1e3, y / 1e3, u / 1e3 * ~bad, v / 1e3 * ~bad, 1 * bad), " ")


def tecplot_zone(x, y, u, v, bad, time=None):
    """In blocks, with the header over several lines."""
    stamp = "" if time is None else f" SOLUTIONTIME={time}\n"
    blocks = np.concatenate([x, y, u + 50 * bad, v, 1 * ~bad]).reshape(-1, 7).T
    return f'ZONE T="a"\n I=14, J=11\n{stamp} DATAPACKING=BLOCK\n' + lines(blocks, " ")


TECPLOT = 'VARIABLES = "x [mm]"\n"y [mm]"\n"Vx [mm/s]"\n"Vy [mm/s]"\n"isValid"\n'


def openpiv(x, y, u, v, bad):
    return "# x\ty\tu\tv\tflags\tmask\n" + lines((x, y, u + 99 * bad, v, 1 * bad, 0 * x), "\t")


def plain(x, y, u, v, bad, header="x (mm),y (mm),u (mm/s),v (mm/s)"):
    return header + "\n" + lines((x, y, np.where(bad, np.nan, u), v), ",")


def write(folder, form, count=3, **keys):
    """Frames 8, 9, 10, …, whose names are not in the order of text."""
    for frame in range(count):
        text = form(*rows(frame, **keys))
        (folder / f"B{frame + 8}.txt").write_bytes(
            text if isinstance(text, bytes) else text.encode()
        )
    return folder


def matlab(path, session, means=0):
    """Three frames as PIVlab saves a session, at 0.5 mm a pixel, or as it exports them."""
    cells = np.empty((11, 3), dtype=object)
    for frame in range(3):
        x, y, u, v, bad = (a.reshape(11, 14) for a in rows(frame))
        scale, speed = (0.5, 4.0) if session else (1e3, 1e3)
        raw = [x / scale, y / scale, 0 * u, 0 * v, 1.0 + 0 * u, np.zeros((0, 0))]
        for row, cell in enumerate([*raw, u / speed + bad, v / speed, 1.0 * ~bad, *raw[-1:] * 2]):
            cells[row, frame] = cell
    if session:
        ismean = np.arange(3 + means)[:, None] >= 3
        cells = np.hstack([cells, cells[:, :means]])
        savemat(
            path,
            {
                "resultslist": cells,
                "ismean": 1.0 * ismean,
                "calxy": 5e-4,
                "calu": 4e-3,
                "calv": -4e-3,
            },
        )
    else:
        names = [f"{a}_{b}" for b in ("original", "filtered") for a in ("u", "v", "typevector")]
        stored = dict(
            zip(["x", "y", *names], cells[[0, 1, 2, 3, 4, 6, 7, 8], :, None], strict=True)
        )
        savemat(path, stored | {"units": "[m] respectively [m/s]"})
    return path
