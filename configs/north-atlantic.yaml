# The North Atlantic as in section 5.3 of the paper. You download the data.
#
# With a free Copernicus Marine account, and a margin for the tracers that leave the box:
#
#   pip install copernicusmarine
#   copernicusmarine subset \
#     --dataset-id cmems_obs-sl_glo_phy-ssh_my_allsat-l4-duacs-0.125deg_P1D \
#     --variable ugos --variable vgos \
#     --minimum-longitude -85 --maximum-longitude -10 \
#     --minimum-latitude 15 --maximum-latitude 65 \
#     --start-datetime 2015-01-14 --end-datetime 2015-04-16 \
#     --output-filename north-atlantic.nc
#   coherent run north-atlantic --set flow.path=north-atlantic.nc
name: north-atlantic
flow: {type: gridded, u: ugos, v: vgos, interpolation: linear, coast: no_slip}
domain: {x: [-65, -35], y: [30, 50], shape: [291, 224], seeding: mercator}
time: {start: 2015-01-15, duration: 90 days, step: 3 days}
nodes: {keep_lost: false}   # tracers that beach together would pass for coherent sets
operator: {type: dynamic_laplacian, boundary: neumann, alpha: connected, safeguards: false}
spectrum: {count: 100}
features: {type: seba, r: 96, k: 36, weights: none}
sets: {type: cheeger, connected: false}
verify: {enabled: false}
