"""Importance sampling of halos, as far as both priors share it. The symbols are those of `marginalisation`.

1. ln Poisson(q | b + s) is concave in s, so it lies under any of its tangents. Let z = q / (b + s) at the
   point where the tangent touches. Its slope is then z - 1, and

       sum_k ln P(q_k | s_k) = A + sum_i t_i f_i - D(f),   t_i = sum_k (z_k - 1) w_ki.

   A is the tangents' intercept (`weights.py`), and D >= 0 is half the Poisson deviance of the halo's expected
   counts from those at the tangents (`deviance.py`).

2. Without D the exponent is linear in f, so its mean over the prior, B, is known. It bounds L from above.
   For the quanta, B = exp(A) (sum_i m_i exp(t_i / beta))^beta. `saddle_point.py` finds the z of least B.

3. So L = B times the mean of the weight exp(-D), over halos from the prior tilted by exp(t . f). For the
   quanta that is again multinomial, with p_i proportional to m_i exp(t_i / beta). This holds for any z:
   a poor choice costs draws, and biases nothing.

4. A single strong quantum can overshoot the counts, and give every halo that holds it a large D. That part of
   D is known for each node, as its penalty, and is moved into the tilt: p_i gains the factor exp(-penalty_i),
   as do the terms of B, and a halo's weight becomes exp(-D + beta sum_i f_i penalty_i).

5. The halos come from fixed, scrambled Sobol numbers (`sobol.py`), in eight independent replicates.
   `running_sums.py` adds up their weights, and `stopping_rule.py` turns their scatter into the error.

A bin that is not Poisson has a Poisson surrogate in step 2, and its true probability in D
(`general_bins.py`).
"""
