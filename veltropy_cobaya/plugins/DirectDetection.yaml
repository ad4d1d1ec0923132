# Direct-detection counts, marginalised over the dark matter velocity distribution (arXiv:1809.02323).
#
# Give m_chi (GeV) and at least one of sigma_si, sigma_sd_p and sigma_sd_n (cm^2), in `params` or from a
# Theory. These are optional, with their defaults: v_lab = 235 km/s, rho0 = 0.3 GeV/cm^3, dm_fraction = 1,
# fn_fp = 1, sd_sign = 1, m_mediator = .inf GeV, delta = 0 keV.
# Each experiment adds the derived parameter n_signal_<name>, its mean number of signal events.

# Names from `veltropy experiments`, paths of YAML files, or such files' contents. All share one halo.
experiments: [xenon1t_2018]
# true: only the distribution of galactic speeds is uncertain. false: that of directions is too.
isotropic: true
# The default halo that beta relaxes: maxwellian, shm++, the path of a table of galactic speeds and their
# density, or {file: ..., frame: lab}. A table has no v0 or v_esc.
halo: maxwellian
# Inputs that a Theory computes. m_chi and sigma_si need no mention.
requires: []
# Evaluations per second, roughly.
speed: 50000

params:
  # Belief in the default halo: from 1 (least) to .inf (certain).
  beta:
    prior: {dist: loguniform, a: 1, b: 100}
    proposal: 10
    latex: \beta
  # The Maxwellian's modal speed.
  v0:
    prior: {dist: norm, loc: 235, scale: 20}
    proposal: 20
    latex: v_0\,[\mathrm{km/s}]
  # The galactic escape speed.
  v_esc:
    prior: {dist: norm, loc: 550, scale: 35}
    proposal: 35
    latex: v_\mathrm{esc}\,[\mathrm{km/s}]
