"""What users need around the method: checked problems, defaults, stopping and results."""
