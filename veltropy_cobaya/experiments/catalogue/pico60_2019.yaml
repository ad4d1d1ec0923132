name: pico60_2019
source: arXiv:1902.04031
description: >-
  One-bin count over both C3F8 runs, 1167 + 1404 kg days. Counts follow micrOMEGAs; the efficiencies
  of the two runs are averaged by exposure.
target: C3F8
exposure_kg_days: 2571
bins:
  - observed: 3
    background: 1.47
    efficiency:
      C: [[6.4, 0], [6.6, 0.11], [7, 0.128], [7.2, 0.228], [10, 0.465], [11, 0.61], [12, 0.766], [13, 0.887], [14, 1], [400, 1]]
      F: [[3.5, 0], [3.6, 0.055], [3.7, 0.311], [3.8, 0.557], [4, 0.705], [4.2, 0.811], [5, 0.896], [6, 1], [400, 1]]
