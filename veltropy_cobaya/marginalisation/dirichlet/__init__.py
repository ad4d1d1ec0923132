"""The Dirichlet prior (Ferguson 1973): f is Dirichlet with the parameters alpha m_i, where alpha = beta - 1.

Every signal then has the same mean and variance as under the quanta. The alpha m_i are called `shapes`, since
f is a set of gamma variates of those shapes, over their sum.
"""
