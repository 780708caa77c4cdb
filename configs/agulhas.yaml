# The Agulhas rings of the literature, and smaller eddies. You download the data.
#
# They are weekly AVISO velocities, for research use only: Ocean_geostrophic_velocity.mat in
# https://github.com/Hadjighasem/Lagrangian-Averaged-Vorticity-Deviation-LAVD. Then:
#
#   coherent run agulhas --set flow.path=Ocean_geostrophic_velocity.mat
name: agulhas
flow: {type: gridded, units: degrees/day, interpolation: linear}
domain: {x: [-4, 6], y: [-34, -28], shape: [150, 90]}
time: {duration: 90 days, step: 9 days}
operator: {type: dynamic_laplacian, boundary: dirichlet}
spectrum: {count: 12}
features: {type: seba, r: auto, k: auto}
