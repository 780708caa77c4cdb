# The Bickley jet's vortices, from Oseledets vectors of 40 days each way (construction 7)
name: oseledets
flow: {type: bickley}
domain: {shape: [200, 60]}
time: {start: 0, duration: 40, step: 10}
operator: {type: oseledets, points_per_side: 3}
spectrum: {count: 12}
features: {type: seba, r: 6, k: 6}
sets: {type: cheeger}
