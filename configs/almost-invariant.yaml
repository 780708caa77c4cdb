# The two gyres, from left eigenvectors of the transfer operator over a period (construction 1)
name: almost-invariant
flow: {type: double_gyre}
domain: {shape: [128, 64]}
time: {duration: 1}
operator: {type: almost_invariant, points_per_side: 10, weights: stationary}
spectrum: {count: 10}
features: {type: seba, r: 2, k: 2}
sets: {type: maximum_likelihood}
