"""Bayesian estimation: from a model and its data to a posterior.

Begin with `driver`, which runs an estimation from its `request` to its `posterior`. Then read:

1. `log_posterior`, the density that every method works on, with `transform` and `rejections`.
2. `mode`, which compares several `search`es from their `starts`, each by `bfgs`. Then `hessian`,
   for the Laplace approximation.
3. `proposals`, the Metropolis-Hastings step that the samplers `metropolis` and `smc` share.
4. `harmonic_mean` and `diagnostics`, for what is computed from the draws.
5. `metadata` and `storage`, for the posterior's file. `dsgejl` and `dynare_mode` read the files
   of other programs.
6. `display`, `figures` and `for_forecast`, which put a posterior to use.
"""
