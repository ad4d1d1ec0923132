# Dark matter of mass m_chi (GeV) with the coupling alpha_d to a dark photon of mass m_mediator (GeV), which
# mixes with the photon by epsilon. Give all four in `params`. The relic abundance is not computed.

stop_at_error: true
speed: 300000

params:
  # Cross section on a free electron at q = alpha m_e, in cm^2.
  sigma_e:
    derived: true
    latex: \bar\sigma_e\,[\mathrm{cm}^2]
  # Spin-independent cross section on the proton at q = 0, in cm^2.
  sigma_si:
    derived: true
    latex: \sigma_\mathrm{SI}\,[\mathrm{cm}^2]
  # Always 0, since a dark photon couples to charge.
  fn_fp:
    derived: true
    latex: f_n/f_p
