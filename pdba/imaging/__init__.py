"""Total-variation inpainting: the paper's problem, its kernels, measures and picture files."""
