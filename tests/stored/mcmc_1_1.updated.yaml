theory: null
likelihood:
  veltropy_cobaya.DirectDetection:
    experiments:
    - germanium.yaml
    - xenon1t_2018
    isotropic: true
    halo: maxwellian
    marginalisation: auto
    halo_prior: dirichlet
    tolerance: 0.002
    max_draws: 16384
    effective_theory: false
    parameter_names:
      delta: splitting
    requires: []
    speed: 50000
    type: []
    stop_at_error: false
    version: 1.1.0
    input_params:
    - m_chi
    - sigma_si
    - splitting
    - beta
    - v0
    - v_esc
    - germanium_norm
    output_params:
    - n_signal_germanium
    - n_signal_xenon1t_2018
params:
  m_chi:
    value: 50
  log10_sigma_si:
    prior:
      min: -49
      max: -45
    drop: true
    proposal: 1
  sigma_si:
    value: 'lambda log10_sigma_si: 10**log10_sigma_si'
    derived: true
  splitting:
    value: 5
  beta:
    prior:
      dist: loguniform
      a: 1
      b: 100
      loc: 0
    min: 1
    proposal: 10
    latex: \beta
  v0:
    prior:
      dist: norm
      loc: 235
      scale: 20
    proposal: 20
    latex: v_0\,[\mathrm{km/s}]
  v_esc:
    prior:
      dist: norm
      loc: 550
      scale: 35
    proposal: 35
    latex: v_\mathrm{esc}\,[\mathrm{km/s}]
  germanium_norm:
    prior:
      dist: norm
      loc: 1.0
      scale: 0.2
    proposal: 0.2
    latex: \mathrm{norm}
  n_signal_germanium:
    derived: true
    min: 0
    latex: N_\mathrm{germanium}
  n_signal_xenon1t_2018:
    derived: true
    min: 0
    latex: N_\mathrm{xenon1t\,2018}
sampler:
  mcmc:
    sampler_type: mcmc
    supports_periodic_params: true
    burn_in: 0
    max_tries: 40d
    covmat: null
    covmat_params: null
    proposal_scale: 2.4
    output_every: 60s
    learn_every: 40d
    temperature: 1
    learn_proposal: true
    learn_proposal_Rminus1_max: 2.0
    learn_proposal_Rminus1_max_early: 30.0
    learn_proposal_Rminus1_min: 0.0
    max_samples: 60
    Rminus1_stop: 0.01
    Rminus1_cl_stop: 0.2
    Rminus1_cl_level: 0.95
    Rminus1_single_split: 4
    measure_speeds: true
    oversample_power: 0.4
    oversample_thin: true
    drag: false
    blocking:
    - - 1
      - - log10_sigma_si
        - beta
        - v0
        - v_esc
        - germanium_norm
    callback_function: null
    callback_every: null
    seed: 1
    check_every: null
    oversample: null
    drag_limits: null
    fallback_covmat_scale: 4
    version: 3.6.2
output: mcmc_1_1
version: 3.6.2
