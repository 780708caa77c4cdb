# The paper's own turbulence experiment (section 5.2). You supply its transition matrix.
#
# The matrix is not public: ask the paper's authors. Then:
#
#   coherent run turbulence-matrix --set operator.path=P.mat
#
# If the maps come out scrambled or mirrored, set operator.grid.order to [y, x] or bisection.
name: turbulence-matrix
operator:
  type: transition_matrix
  grid: {x: [0, 6.283185307179586], y: [0, 6.283185307179586], shape: [256, 256], periodic: [x, y]}
spectrum: {count: 50}
features: {type: seba, r: 38, k: 21, weights: none}
sets: {type: cheeger}
