# Needs the lossless 512x480 fruits.bmp beside this file; data/README.md gives its source and hash.
format: 1
title: Ten cells on the lossless bitmap
image: fruits.bmp
stride: 2
memory: C1
gamma: [0.01, 1.5]
kappa: [20%, 40%, 60%, 80%, 90%]
sample: 500
