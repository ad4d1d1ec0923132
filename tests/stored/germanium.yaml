name: germanium
target: Ge
exposure_kg_days: 1000
nuisances:
  norm: {mean: 1, sd: 0.2, min: 0, scales: background}
bins:
  - {observed: 3, background: 2.5, efficiency: germanium.txt}
