# A Gaussian in the invisible branching ratio br_invisible, matched to ATLAS's limits (arXiv:2301.10731).
# It is not the collaboration's likelihood.

# The upper limits at 95% confidence.
observed: 0.107
expected: 0.077
stop_at_error: true
speed: 300000
