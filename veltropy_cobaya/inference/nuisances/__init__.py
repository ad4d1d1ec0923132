"""The profile of a likelihood over the experiments' nuisances."""
