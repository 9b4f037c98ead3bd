# The target `robustness` repeats the paper's simulation under other seeds and other readings of
# its text, and judges the paper's claims again. docs/robustness.md explains the readings.
robustness:
  more_seeds: 5 # the whole numbers that follow `seed`

  # A reading keeps the run's seed, and sets any of sigma_is, errors, link, cuts and noise_in_linear
  # in the designs `single` and `mixed`. Its title should fit after the word "with".
  readings:
    sigma_as_variance:
      title: σ as a variance
      sigma_is: variance
    population_quantiles:
      title: cuts at the population's quantiles
      cuts: population_quantiles
    equal_widths:
      title: cuts of equal width
      cuts: equal_widths
    noise_in_probit_only:
      title: noise predictors in the probit model only
      noise_in_linear: false
