# The standard map's islands, from the symmetrised transfer operator (construction 4)
name: symmetrised
flow: {type: standard_map, kick: 1.2}
domain: {shape: [160, 160]}
time: {duration: 12}
operator: {type: symmetrised, points_per_side: 8, diffusion: 0.05}
spectrum: {count: 16}
features: {type: seba, r: 8, k: auto}
sets: {type: cheeger}
