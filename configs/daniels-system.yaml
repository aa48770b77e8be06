format: 1
extends: parts/hot-spot.yaml
title: A Daniels system of ten equal bars
assumed: [the service life, the fatigue model, the correlations, the inspection quality, the load, the bars]
system:
  count: 10
  structure: {kind: daniels}
tuning:
  campaign:
    interval: [5, 10, 20]
    count: [1, 2, 3, 4, 6, 8, 10]
    threshold: [1.2e-4, 1.5e-4, 2e-4, 4e-4, 1e-3]
