# Light dark matter, from 0.3 to 10 GeV, in one marginalised halo: CRESST-III and XENONnT's S2-only search.
#
#     cobaya-run light.yaml                # or on two cores: mpiexec -n 2 cobaya-run light.yaml
#     veltropy triangle chains/light -p log10_m_chi log10_sigma_si log10_beta

likelihood:
  veltropy_cobaya.DirectDetection:
    # CRESST's background is unknown, so it can exclude a signal and never favour one.
    # XENONnT brings 16 nuisances with their priors. Keep them: fixed, they exclude far too much.
    experiments: [cresst3_2019, xenonnt_s2only_2026]
    isotropic: true  # false lets the directions depart from the Maxwellian too
    tolerance: 0.01  # on the standard error of ln L, which changes a point's weight by 1%

params:
  log10_m_chi:
    prior: {min: -0.523, max: 1}
    ref: {dist: norm, loc: 0, scale: 0.1}
    proposal: 0.3
    drop: true
    latex: \log_{10}(m_\chi/\mathrm{GeV})
  m_chi:
    value: "lambda log10_m_chi: 10**log10_m_chi"
    min: 0
    latex: m_\chi\,[\mathrm{GeV}]

  # The spin-independent cross section on the proton, in cm^2.
  log10_sigma_si:
    prior: {min: -47, max: -34}
    ref: {dist: norm, loc: -43, scale: 0.2}
    proposal: 2
    drop: true
    latex: \log_{10}(\sigma_\mathrm{SI}/\mathrm{cm}^2)
  sigma_si:
    value: "lambda log10_sigma_si: 10**log10_sigma_si"
    latex: \sigma_\mathrm{SI}\,[\mathrm{cm}^2]

  # How far we trust the Maxwellian: hardly at beta = 1, almost wholly at 100.
  log10_beta:
    prior: {min: 0, max: 2}
    ref: {min: 0.5, max: 1.5}
    proposal: 0.6
    drop: true
    latex: \log_{10}\beta
  beta:
    value: "lambda log10_beta: 10**log10_beta"

  # v0 and v_esc are sampled with their default priors.

  # So many bins are marginalised by sampling halos. This column is the standard error of each ln L.
  loglike_error:
    latex: \delta\ln L

sampler:
  mcmc:
    Rminus1_stop: 0.05
    Rminus1_cl_stop: 0.2
    learn_every: 100d
    max_tries: 1000d

output: chains/light
