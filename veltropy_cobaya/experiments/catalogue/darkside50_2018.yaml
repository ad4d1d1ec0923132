name: darkside50_2018
source: arXiv:1802.07198
description: >-
  One-bin count in 36.9 kg x 532.4 days. The efficiency follows DDCalc (arXiv:1808.10465).
target: Ar
exposure_kg_days: 19645.56
bins:
  - observed: 0
    background: 0.09
    efficiency: [[44, 0], [48, 0.01], [50, 0.027], [52, 0.073], [55, 0.187], [60, 0.345], [65, 0.498], [70, 0.56],
      [75, 0.587], [80, 0.595], [190, 0.592], [200, 0.571]]
