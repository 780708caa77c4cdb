# Vortices in simulated 2-D turbulence, a stand-in for the paper's (section 5.2), by Ulam's method
name: turbulence
flow: {type: turbulence, spin_up: 50, duration: 50, seed: 0}
domain: {shape: [256, 256]}
time: {start: 0, duration: 50, step: 10}
integrator: {rtol: 1e-4}   # a box is far larger than the error
operator: {type: ulam, points_per_side: 3}   # also stores matrix.npz in the run folder
spectrum: {count: 50}
features: {type: seba, r: auto, k: auto, weights: none, scan: true}
sets: {type: cheeger}
verify: {enabled: true, max_cheeger_ratio: 4.25}   # within a fifth of a disc's: no slow patches
report: {backdrop: vorticity}
