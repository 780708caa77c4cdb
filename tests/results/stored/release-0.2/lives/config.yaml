name: lives
flow:
  type: gridded
  path: ../drifting-eddies.nc
  periodic: {}
  select: {}
  steady: false
  interpolation: auto
  land: auto
  coast: deflect
recipe: {type: none}
domain:
  x: [10.5, 17.5]
  y: [-36.5, -33.5]
  shape: [26, 14]
  seeding: regular
time: {start: '2020-01-01', duration: 20 days, step: 2 days}
integrator: {type: dormand_prince, rtol: 1e-06, atol: 1e-08}
nodes: {type: tracers, alpha: auto, safeguards: true, keep_lost: true, initial_weights: false}
operator: {type: inflated_laplacian, boundary: dirichlet, a: auto, temporal_modes: auto, alpha: auto}
spectrum: {type: leading, count: 4, tolerance: 0.01}
features: {type: seba, r: auto, k: auto, weights: auto, scan: false}
sets: {type: cheeger, times: ends, tolerance: 0.05, superposition: false, connected: true, min_size: 12}
verify: {type: lifespan, enabled: true, eddies_only: true, max_perimeter_ratio: 2.0}
report: {figures: false, format: png, animation: false, vtk: false, backdrop: none}
