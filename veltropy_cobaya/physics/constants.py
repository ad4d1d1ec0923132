"""Constants of nature (CODATA 2018)."""

C = 299792.458  # km/s
HBAR_C = 0.1973269804  # GeV fm
PER_GEV2 = (HBAR_C * 1e-13) ** 2  # cm^2
PROTON_MASS = 0.93827208816  # GeV
ELECTRON_MASS = 0.51099895e-3  # GeV
ATOMIC_MASS_UNIT = 0.93149410242  # GeV
KILOGRAM = 5.6095886e26  # GeV
KEV = 1e-6  # GeV
DAY = 86400.0  # s
KILOMETRE = 1e5  # cm
FINE_STRUCTURE = 7.2973525693e-3
ATOMIC_MOMENTUM = FINE_STRUCTURE * ELECTRON_MASS  # GeV: the momentum transfer at which sigma_e is defined
G_PROTON, G_NEUTRON = 5.5856946893, -3.82608545  # g-factors
PION_MASS, ETA_MASS = 0.13498, 0.547862  # GeV, neutral; the Particle Data Group's, as in DirectDM
