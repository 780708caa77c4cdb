# The paper's ocean experiment (section 5.3) and method, on a stand-in: the Ionian Sea in 2005.
# Data: E.U. Copernicus Marine Service Information
name: mediterranean-paper
flow: {type: gridded, path: "builtin:dt_med_allsat_phy_l4_2005T2.nc", interpolation: linear}
recipe: paper
domain: {x: [15.5, 22], y: [32.5, 38], shape: [234, 244], seeding: mercator}
time: {start: 2005-05-01, duration: 30 days, step: 3 days}
spectrum: {count: 100}
