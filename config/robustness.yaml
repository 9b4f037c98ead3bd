# The target `robustness` repeats the paper's simulation under other seeds and other readings of
# its text, and judges the paper's claims again. docs/robustness.md explains the readings.
robustness:
  more_seeds: 5 # the whole numbers that follow `seed`

  # Each reading replaces keys of the designs `single` and `mixed`, and keeps the run's seed.
  readings:
    sigma_as_variance:
      title: σ as a variance
      sigma_is: variance
    population_quantiles:
      title: Cuts at the population's quantiles
      cuts: population_quantiles
    equal_widths:
      title: Cuts of equal width
      cuts: equal_widths
    noise_in_probit_only:
      title: Noise predictors in the probit model only
      noise_in_linear: false
