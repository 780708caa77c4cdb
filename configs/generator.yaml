# The two gyres with no trajectories, from the generator of the periodic flow (construction 2)
name: generator
flow: {type: double_gyre}
domain: {shape: [128, 64]}
operator: {type: generator}
spectrum: {count: 10}
features: {type: seba, r: 2, k: 2}
sets: {type: maximum_likelihood}
