# Static nested sampling with dynesty, for any Cobaya model. Gives the evidence and a weighted chain.

# Live points. The error of logZ falls as 1 / sqrt(nlive).
nlive: 500
# Stop once the live points could raise logZ by no more than this.
dlogz: 0.1
# Or stop after about this many likelihood calls; --resume then goes on.
maxcall: .inf
# How dynesty draws a new point: auto, unif, rwalk, slice or rslice.
sample: auto
# A whole number, for a run that can be repeated.
seed:
# Seconds between checkpoints.
checkpoint_every: 60
# Show a progress bar.
progress: true
# Tells GetDist that the chain has no burn-in. Leave it as it is.
sampler_type: nested
