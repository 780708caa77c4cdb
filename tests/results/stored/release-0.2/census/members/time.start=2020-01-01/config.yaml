name: census
flow:
  type: gridded
  path: ../../../drifting-eddies.nc
  periodic: {}
  select: {}
  steady: false
  interpolation: auto
  land: auto
  coast: deflect
recipe: {type: ocean_eddies}
domain:
  x: [10.5, 17.5]
  y: [-36.5, -33.5]
  shape: [36, 20]
  seeding: regular
time: {start: '2020-01-01', duration: 12 days, step: 6 days}
integrator: {type: dormand_prince, rtol: 1e-06, atol: 1e-08}
nodes: {type: tracers, alpha: auto, safeguards: true, keep_lost: true, initial_weights: false}
operator: {type: dynamic_laplacian, boundary: dirichlet, alpha: auto, weighted: false, safeguards: true}
spectrum: {type: leading, count: 4}
features: {type: seba, r: all, k: all, weights: auto, scan: false}
sets: {type: refined, max_perimeter_ratio: 2.0, min_turns: 0.5, use_features: true}
verify: {type: material, enabled: true, max_relative_stretch: null, max_lost: 0.05, eddies_only: false, against_chance: false, diffusivity: auto}
report: {figures: false, format: png, animation: false, vtk: false, backdrop: none}
