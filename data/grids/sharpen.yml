format: 1
title: Does sharpening explain the offset in SNR?
sample: 500
runs:
  # The fit, on one cell alone: which sharpening gives its published "TV"?
  - {memory: C0, gamma: 1.5, kappa: 20%, sharpen: [0, 0.1, 0.2, 0.3, 0.4, 0.5]}

  # The prediction: that cell and the other 59 of Tables 1 to 3, with the fitted value.
  - memory: [C0, C1, C2, C3]
    gamma: [0.005, 0.01, 1.5]
    kappa: [20%, 40%, 60%, 80%, 90%]
    sharpen: 0.315
