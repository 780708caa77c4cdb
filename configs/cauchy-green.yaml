# The double gyre's two cores, from the Cauchy-Green tensor with quadratic elements
name: cauchy-green
flow: {type: double_gyre}
domain: {shape: [121, 61]}
time: {duration: 10, step: 2}
operator: {type: cauchy_green, degree: 2, boundary: dirichlet}
spectrum: {count: 10}
features: {type: seba, r: 2, k: all}
sets: {type: cheeger}
