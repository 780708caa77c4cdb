# Eddies of the whole Mediterranean in April 2005, from satellite sea level.
# Data: E.U. Copernicus Marine Service Information
name: mediterranean
flow: {type: gridded, path: "builtin:dt_med_allsat_phy_l4_2005T2.nc"}
domain: {x: [-5.5, 36.25], y: [30.25, 45.75], shape: [564, 265]}   # about 60,000 are in the sea
time: {start: 2005-04-01, duration: 30 days, step: 3 days}
operator: {type: dynamic_laplacian, boundary: dirichlet}
spectrum: {count: 160}
features: {type: seba, r: all, k: all}   # many candidates
sets: {error: 2 cm/s}                    # each is cut where its water stops staying
