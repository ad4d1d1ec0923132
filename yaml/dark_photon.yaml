# Dark matter from 1 MeV to 2 GeV that scatters through a dark photon, in one marginalised halo. DAMIC-M sees
# it on electrons, XENON1T on electrons and by the Migdal effect, and CRESST-III on nuclei.
#
#     cobaya-run dark_photon.yaml          # or on two cores: mpiexec -n 2 cobaya-run dark_photon.yaml
#     veltropy triangle chains/dark_photon

theory:
  veltropy_cobaya.DarkPhoton:  # gives sigma_e, sigma_si and fn_fp

likelihood:
  veltropy_cobaya.DirectDetection:
    # XENON1T and CRESST have unknown backgrounds, so they can exclude a signal and never favour one.
    experiments: [damic_m_2025, xenon1t_s2only_2019, cresst3_2019]
    isotropic: true  # false lets the directions depart from the Maxwellian too
    tolerance: 0.01  # on the standard error of ln L, which changes a point's weight by 1%

params:
  log10_m_chi:
    prior: {min: -3, max: 0.3}
    ref: {dist: norm, loc: -1.5, scale: 0.2}
    proposal: 0.8
    drop: true
    latex: \log_{10}(m_\chi/\mathrm{GeV})
  m_chi:
    value: "lambda log10_m_chi: 10**log10_m_chi"
    min: 0
    latex: m_\chi\,[\mathrm{GeV}]

  # The usual benchmark for a heavy mediator. Either may be sampled instead. For an ultralight one, give
  # m_mediator: 1.0e-9, and take log10_epsilon from -13 to -8.5.
  m_mediator:
    value: "lambda m_chi: 3 * m_chi"
    latex: m_{A'}\,[\mathrm{GeV}]
  alpha_d:
    value: 0.5
    latex: \alpha_D

  # The kinetic mixing. Above this range the rock would shield the detectors from the lightest particles.
  log10_epsilon:
    prior: {min: -7, max: -2.5}
    ref: {dist: norm, loc: -6, scale: 0.2}
    proposal: 0.8
    drop: true
    latex: \log_{10}\epsilon
  epsilon:
    value: "lambda log10_epsilon: 10**log10_epsilon"
    latex: \epsilon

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

  # Unknown backgrounds are marginalised by sampling halos. This column is the standard error of each ln L.
  loglike_error:
    latex: \delta\ln L

sampler:
  mcmc:
    Rminus1_stop: 0.003
    Rminus1_cl_stop: 0.1
    learn_every: 2000d
    max_tries: 1000d

output: chains/dark_photon
