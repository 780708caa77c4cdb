# The Bickley jet's vortices from 3,000 tracers, by the space-time diffusion map
name: diffusion-map
flow: {type: bickley}
domain: {shape: [100, 30]}
time: {duration: 40, step: 1}
operator: {type: diffusion_map}
spectrum: {count: 16}
features: {type: seba, r: 8, k: 8}
sets: {type: partition_of_unity}
