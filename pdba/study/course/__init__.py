"""The lessons' figures, and the checkers of their exercises."""
