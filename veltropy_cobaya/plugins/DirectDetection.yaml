# Direct-detection counts, marginalised over the dark matter velocity distribution (arXiv:1809.02323).
#
# Give m_chi (GeV) and at least one of sigma_si, sigma_sd_p and sigma_sd_n (cm^2), in `params` or from a
# Theory. These are optional, with their defaults: v_lab = 235 km/s, rho0 = 0.3 GeV/cm^3, dm_fraction = 1,
# fn_fp = 1, sd_sign = 1, m_mediator = .inf GeV, delta = 0 keV.
# With an electronic experiment, sigma_e (cm^2) is scattering on electrons, for which m_mediator may be 0.
# Each experiment adds the derived parameter n_signal_<name>, its mean number of signal events, and its
# nuisances as <name>_<nuisance>, with their priors. List loglike_error in `params` to have it in the chain.

# Names from `veltropy experiments`, paths of YAML files, or such files' contents. All share one halo.
# Names and paths can also be written {lz_2022: true, pico60_2019: true}, which cobaya-grid can merge.
experiments: [xenon1t_2018]
# true: only the distribution of galactic speeds is uncertain. false: that of directions is too.
isotropic: true
# The default halo that beta relaxes: maxwellian, shm++, the path of a table of galactic speeds and their
# density, or {file: ..., frame: lab}. A table has no v0 or v_esc.
halo: maxwellian
# How halos are averaged: exact, sampled, or auto, which is exact for few enough events.
marginalisation: auto
# The prior on halos: quanta, the paper's, with probabilities in steps of 1 / beta; or dirichlet, with any.
halo_prior: quanta
# Sampling goes on until the standard error of ln L is below tolerance, or max_draws halos are drawn.
tolerance: 0.002
max_draws: 16384
# true: in place of the cross sections, take c1_p, c1_n, c3_p ... c15_n (GeV^-2), j_chi = 0.5, millicharge,
# magnetic_dipole, electric_dipole and anapole. O4 is not sigma_sd_p, which includes two-body currents.
effective_theory: false
# Other names for any of our parameters in this run, such as {delta: splitting, v0: halo_v0}.
parameter_names:
# Inputs that a Theory computes. m_chi, sigma_si, fn_fp, sigma_e and the effective theory's need no mention.
requires: []
# Written by the run: those of the files and catalogue entries above, which --resume compares.
checksums:
# Evaluations per second, roughly.
speed: 50000

params:
  # Belief in the default halo: from 1 (least) to .inf (certain).
  beta:
    prior: {dist: loguniform, a: 1, b: 100, loc: 0}  # GetDist finds no range without loc
    min: 1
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
