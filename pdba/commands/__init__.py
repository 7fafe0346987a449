"""What `pdba inpaint`, `pdba lab` and `pdba explore` do, once `cli.py` has read their flags."""
