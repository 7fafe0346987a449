"""Total-variation inpainting on arrays: the paper's problem, and `inpaint` for daily use.

arrays      checks, conversions and measures for pictures and masks
exact       sums that give the same bits on every machine
model       the paper's problem, from generic parts
experiment  the same problem, with a fast cut; `run_case` uses it
inpainting  `inpaint`, which works on the pixels that `holes` finds, with the cut in `hole_cut`
kernels/    the two cuts, compiled by numba
"""
