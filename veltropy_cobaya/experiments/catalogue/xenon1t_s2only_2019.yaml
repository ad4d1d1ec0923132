# Written by recasts/xenon1t_s2only.py. Change that script, not this file.
name: xenon1t_s2only_2019
source: arXiv:1907.11485
description: Charge alone, from XENON's events and its response to deposited energy, for sigma_e and for the Migdal
  effect. The background is known only in part, so the three bins can exclude a signal and never favour one. From
  0.5 GeV up it claims about twice what XENON does for electrons.
credit: XENON Collaboration, XENON1T/s2only_data_release; its events are binned here. Form factors from arXiv:1912.08204,
  and Migdal probabilities from arXiv:1707.07258.
target: Xe
energy_scale: electronic
may_share_events: [xenon1t_2018]
masses_gev: [0.06, 10]
exposure_kg_days: 356770
matrix:
  energies: [0.186, 0.18803, 0.21466, 0.24506, 0.27977, 0.3194, 0.36463, 0.41628, 0.47523, 0.54254, 0.61938, 0.70711,
    0.80726, 0.92159, 1.05211, 1.20112, 1.37124, 1.56545, 1.78717, 2.04029, 2.32925, 2.65915, 3.03577, 3.46572,
    3.95658, 4.51695, 5.15669, 5.88704, 6.72083, 7.6727, 8.7594, 10.0]
  edges: [150, 409.6, 1099, 3000]
  axis: S2 [photoelectrons]
  observed: [18, 3, 24]
  background: [3.573, 1.713, 8.848]
  unknown_background: true
  response:
  - [0.034, 0.0346, 0.0384, 0.0388, 0.0344, 0.0276, 0.021, 0.0141, 0.00936, 0.00556, 0.0033, 0.00157, 0.000753,
    0.000334, 0.000125, 4.78e-05, 1.97e-05, 8.17e-06, 3.53e-06, 1.57e-06, 6.45e-07, 2.39e-07, 8.03e-08, 2.17e-08,
    0, 0, 0, 0, 0, 0, 0, 0]
  - [0.000688, 0.000746, 0.003, 0.00735, 0.0168, 0.0271, 0.036, 0.045, 0.0512, 0.0553, 0.0545, 0.0442, 0.0301, 0.0174,
    0.00845, 0.00417, 0.00224, 0.00125, 0.000737, 0.00045, 0.000263, 0.000146, 7.56e-05, 3.39e-05, 1.45e-05, 5.43e-06,
    1.94e-06, 6.45e-07, 2.05e-07, 5.88e-08, 1.46e-08, 0]
  - [0, 0, 0, 0, 0, 0, 0, 1.55e-06, 5.52e-05, 0.000888, 0.00465, 0.0171, 0.0322, 0.0452, 0.0543, 0.0587, 0.0608,
    0.0617, 0.062, 0.0618, 0.0606, 0.0567, 0.048, 0.0334, 0.019, 0.00815, 0.00283, 0.00078, 0.000184, 3.68e-05,
    6.64e-06, 1.2e-06]
