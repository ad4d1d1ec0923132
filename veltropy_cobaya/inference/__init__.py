"""From the likelihood at one point to results: profiles, limits, mock data and the posterior of the halo."""
