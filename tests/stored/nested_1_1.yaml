likelihood:
  veltropy_cobaya.DirectDetection:
    experiments: [germanium.yaml, xenon1t_2018]
    halo_prior: dirichlet
    parameter_names: {delta: splitting}
params:
  m_chi: 50
  log10_sigma_si: {prior: {min: -49, max: -45}, drop: true, proposal: 1}
  sigma_si: "lambda log10_sigma_si: 10**log10_sigma_si"
  splitting: 5
sampler:
  veltropy_cobaya.Dynesty: {nlive: 20, dlogz: 1, seed: 1, progress: false}
output: nested_1_1
