"""A velocity function of your own: four cells whose walls sway."""

import numpy as np

import coherent


def velocity(t, x, y, sway=0.1):
    x = x + sway * np.sin(t)
    return np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)


if __name__ == "__main__":
    # The same keys would do in a YAML file, with `path: own_velocity.py`.
    torus = {"x": [0, 2 * np.pi], "y": [0, 2 * np.pi]}
    config = {
        "name": "own-velocity",
        "flow": {"type": "python", "path": __file__, "periodic": torus},
        "domain": {"shape": [80, 80]},
        "time": {"duration": 20, "step": 5},
        "features": {"r": 4, "k": 4},
        "sets": {"type": "cheeger"},
    }
    result = coherent.run(config, overrides={"flow.parameters.sway": 0.2})
    print(result.table[["area", "cheeger_ratio", "x_initial", "y_initial"]])
