# The ABC flow's six vortex tubes, by the dynamic Laplacian on tetrahedra
name: abc
flow: {type: abc}
domain: {shape: [40, 40, 40]}
time: {duration: 10, step: 5}
operator: {type: dynamic_laplacian}
spectrum: {count: 16}
features: {type: seba, r: 6, k: 6}
sets: {type: cheeger}
