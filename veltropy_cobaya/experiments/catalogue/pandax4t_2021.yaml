name: pandax4t_2021
source: arXiv:2107.13438
description: >-
  One-bin count below the nuclear-recoil median in 0.63 t y. Counts and efficiency follow DDCalc
  (arXiv:1808.10465).
target: Xe
exposure_kg_days: 230000
bins:
  - observed: 6
    background: 9.8
    acceptance: 0.5
    efficiency: [[1.5, 0], [2, 0.032], [2.5, 0.073], [3, 0.118], [4, 0.217], [5, 0.314], [6, 0.393], [8, 0.514],
      [10, 0.583], [15, 0.66], [20, 0.702], [30, 0.755], [40, 0.779], [60, 0.797], [80, 0.792], [90, 0.728], [100, 0.478]]
