"""`pdba export`: the notebooks as a static site, and as copies that run in a browser."""
