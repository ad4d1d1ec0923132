"""The paper's prior (arXiv:1809.02323, appendix A): f_i = n_i / beta, with n multinomial of probabilities m.

So a halo is beta equal quanta, each drawn from the default halo. That needs a whole beta. Between two whole
values, L is their mixture.
"""
