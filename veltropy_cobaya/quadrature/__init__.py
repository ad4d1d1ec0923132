"""Adaptive quadrature over speeds, which turns the halo into the nodes and weights of the marginalisation."""
