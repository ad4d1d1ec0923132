"""The likelihood averaged over halos: section 3 and appendix A of arXiv:1809.02323, for many bins at once.

A halo is a probability f_i on each node i of the quadrature over speeds. All modules here use these symbols:

    m_i     the default halo's probability on node i; exp(`ln_weights`)
    w_ki    the signal events in bin k if the whole halo were on node i
    s_k     a halo's signal events, the sum over i of w_ki f_i
    q_k     the observed events, and b_k the background events
    beta    the belief in the default halo

The paper's lambda is b + s, its w includes b, and its balls are our quanta.

    L = mean over the prior of f of  prod_k P(q_k | s_k),  with P from `counting`.

`options.Marginalisation.choose` is the way in. It tries the `special_cases`, and then one of:

    prior        few events                      any number of events
    quanta       quanta/exact/exact_sum.py       quanta/quanta_sampling.py
    Dirichlet    dirichlet/contour_integral.py   dirichlet/dirichlet_sampling.py

Both samplers rest on `importance`, whose own docstring derives the method. Nothing here knows of dark matter.
"""
