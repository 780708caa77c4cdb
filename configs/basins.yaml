# The Duffing oscillator's two basins of attraction, from right eigenvectors (construction 3)
name: basins
flow: {type: duffing}
domain: {x: [-2.5, 2.5], y: [-2.5, 2.5], shape: [160, 160]}
time: {duration: 10}
operator: {type: basins}
spectrum: {count: 6}
features: {type: seba, r: 2, k: 2}
sets: {type: maximum_likelihood}
