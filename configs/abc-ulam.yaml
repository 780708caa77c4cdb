# The ABC flow's six vortex tubes, by Ulam's method in three dimensions
name: abc-ulam
flow: {type: abc}
domain: {shape: [33, 33, 33]}
time: {duration: 30}
integrator: {rtol: 1e-4}
operator: {type: ulam, points_per_side: 3}
spectrum: {count: 12}
features: {type: seba, r: 7, k: 6}
sets: {type: partition_of_unity}
