# Every combination, at equal work: the stopping rule is off, and each run notes where it would
# have stopped. notebooks/atlas.ipynb reads the results.
format: 1
title: The atlas of γ, μ, λ and κ
stride: 4
tol: 0
max_iter: 3000
memory: [C0, C1]
gamma: [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10]
mu: [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10]
relaxation: [1, 0.9, 0.6]
kappa: [20%, 60%, 80%]
