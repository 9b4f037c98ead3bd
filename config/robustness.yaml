# The target `robustness` repeats the paper's simulation under other seeds and in variants of its
# design, and judges the paper's claims again. docs/robustness.md explains them.
robustness:
  more_seeds: 5 # the whole numbers that follow `seed`

  # A variant keeps the run's seed, and sets any of sigma_is, errors, link, cuts and noise_in_linear
  # in the designs `single` and `mixed`. Its title should fit after the word "with". It is reported
  # as a reading if the paper's text permits it, and otherwise as an extension.
  readings:
    population_quantiles:
      title: cuts at the population's quantiles
      cuts: population_quantiles
    noise_in_probit_only:
      title: noise predictors in the probit model only
      noise_in_linear: false
    equal_widths: # an extension
      title: cuts of equal width
      cuts: equal_widths
