"""papermill over a grid. It knows no study: a `Study` tells it what to run."""
