# A real scalar S of mass m_chi (GeV), coupled to the Higgs doublet by (1/2) lambda_hs S^2 |H|^2.
# Give m_chi and lambda_hs in `params`.

stop_at_error: true
speed: 300000

params:
  # The Higgs-nucleon coupling, in units of m_N / v, to which we allow 10%.
  f_N:
    prior: {dist: norm, loc: 0.30, scale: 0.03}
    proposal: 0.03
    latex: f_N
  # Spin-independent cross section on the proton, in cm^2.
  sigma_si:
    derived: true
    latex: \sigma_\mathrm{SI}\,[\mathrm{cm}^2]
  # The Higgs boson's branching ratio to SS.
  br_invisible:
    derived: true
    latex: \mathrm{BR}(h\to\mathrm{inv})
