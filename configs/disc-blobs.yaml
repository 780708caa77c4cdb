# A disc with four blobs on narrow channels, after Figure 1 of the paper. Nothing flows.
name: disc-blobs
operator: {type: laplace_beltrami, path: "builtin:disc-blobs.csv", nodes: 10800}
spectrum: {count: 12}
features: {type: seba, r: 4, k: all, weights: none}
sets: {type: cheeger}
