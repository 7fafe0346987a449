format: 1
title: The atlas's answers, at full size and on other masks
tol: 0
max_iter: 3000
kappa: 60%
seed: [1, 2, 3, 4]
memory: [C0, C1]
runs:
  - {gamma: 0.01, mu: 0.01}                         # the paper's steps
  - {gamma: 0.3, mu: 1, relaxation: [1, 0.9, 0.6]}  # the least gap for C0
  - {gamma: 1, mu: 0.3, relaxation: [1, 0.6]}       # and for C1
  - {gamma: [0.01, 0.03], mu: 0.003}                # the least distance for C0, and for C1
  - {gamma: 0.01, mu: 3}                            # where C1 loses
  - {gamma: 0.003, mu: 0.01}                        # where the stopping rule lies
  - {gamma: 10, mu: 10}
