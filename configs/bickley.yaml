# The Bickley jet as in section 5.1 of the paper: six vortices and two halves.
name: bickley
flow: {type: bickley}                # lengths in Mm, time in days; periodic in x
domain: {y: [-3, 3], shape: [600, 180]}
time: {start: 0, duration: 40, step: 40}
operator: {type: dynamic_laplacian, boundary: neumann, alpha: 0.06}
spectrum: {count: 20}
features: {type: seba, r: 8, k: all, weights: none}
sets: {type: partition_of_unity}
