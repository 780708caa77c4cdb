"""The Bickley jet's six vortices, one stage at a time and with no YAML."""

import numpy as np

import coherent

flow = coherent.make_flow("bickley")
points = coherent.regular_grid(flow.scene.geometry, flow.extent.bounds, (200, 60))

trajectories = coherent.advect(flow, points, times=np.linspace(0, 40, 5))
operator = coherent.dynamic_laplacian(trajectories)
spectrum = coherent.solve(operator, count=12)
features = coherent.find_features(spectrum, r=8, k=6)
sets = coherent.find_sets(features, method="cheeger")
sets = coherent.verify_sets(sets, flow)

for one in sets.sets:
    x, y = one.centroids[0]
    print(f"({x:5.2f}, {y:5.2f}) Mm  area {one.area:.2f} Mm²  {one.check.rotation}")
