# The Mediterranean at the size of the paper's ocean experiment: 90 days, automatic r and k.
# Data: E.U. Copernicus Marine Service Information
name: mediterranean-90d
flow: {type: gridded, path: "builtin:dt_med_allsat_phy_l4_2005T2.nc"}
domain: {x: [-5.5, 36.25], y: [30.25, 45.75], shape: [546, 256]}
time: {start: 2005-04-01, duration: 90 days, step: 3 days}
operator: {type: dynamic_laplacian, boundary: dirichlet}
spectrum: {count: 100}
features: {type: seba, r: auto, k: auto, scan: true}
sets: {type: cheeger, connected: true, times: all}
verify: {enabled: true, eddies_only: true, max_cheeger_ratio: 6}   # few stay round for so long
