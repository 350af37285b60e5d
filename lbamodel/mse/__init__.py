"""Control rules tried on a simulated stock: per-recruit analysis, Clark's Fx% and closed-loop simulation."""
