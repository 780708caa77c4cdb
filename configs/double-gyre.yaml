# The periodically driven double gyre, in a few seconds: two gyres and their cores.
name: double-gyre
flow: {type: double_gyre}
domain: {shape: [160, 80]}
time: {start: 0, duration: 10, step: 1}
operator: {type: dynamic_laplacian, boundary: dirichlet}
spectrum: {count: 10}
features: {type: seba, r: 2, k: all}
sets: {type: cheeger}
