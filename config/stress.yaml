# The stress study's grid of scenarios, which extend the paper's design. None is from the paper.
# The designs that test the intervals are in src/latentr2/_reproduction/simulation/stress_advice.py.
stress:
  # The linear predictor has variance 1, so these sigmas give a latent R² of
  # 0.02, 0.1, 0.2, 0.31, 0.5, 0.7 and 0.9.
  grid:
    covariates:
      - { distribution: normal, coefficient: 0.6 }
      - { distribution: normal, coefficient: 0.8 }
    sigma: [7, 3, 2, 1.5, 1, 0.65, 1/3]
    n: [1000]
    r: [2, 3, 5, 10]
    noise: 0
    noise_r: [2]

  # r_eff = exp(entropy of the category shares) takes the place of r.
  penalties:
    lambda2_effective: sqrt(2 * r_eff)
    lambda4_effective: 1 + log2(r_eff)

  designs:
    equal_shares:
      title: Equal shares
      r: [2, 3, 5, 10, 20]
    mild_skew:
      title: Mildly skewed shares
      cuts:
        - [70, 30]
        - [50, 30, 20]
        - [40, 25, 20, 10, 5]
        - [25, 20, 15, 12, 9, 7, 5, 3, 2, 2]
    strong_skew:
      title: Strongly skewed shares
      cuts:
        - [90, 10]
        - [85, 10, 5]
        - [70, 20, 5, 3, 2]
        - [81, 1, 1, 1, 1, 1, 1, 1, 1, 1] # the first holds 90%
    peaked:
      title: Peaked shares
      cuts:
        - [15, 70, 15]
        - [5, 20, 50, 20, 5]
    equal_widths:
      title: Equal-width cuts
      cuts: equal_widths
    logistic:
      title: Logistic errors, logit fit
      errors: logistic
      link: logit
    heavy_tails:
      title: t₃ errors, probit fit
      errors: t3
    wrong_link_logit:
      title: Normal errors, logit fit
      link: logit
    wrong_link_probit:
      title: Gumbel errors, probit fit
      errors: gumbel
    skewed_predictor:
      title: One exponential predictor
      covariates:
        - { distribution: exponential, coefficient: 1 }
    skewed_both:
      title: Exponential predictor, skewed shares
      covariates:
        - { distribution: exponential, coefficient: 1 }
      cuts:
        - [90, 10]
        - [85, 10, 5]
        - [70, 20, 5, 3, 2]
    binary_predictor:
      title: One binary predictor, 50% ones
      covariates:
        - { distribution: bernoulli, probability: 0.5, coefficient: 2 }
    rare_predictor:
      title: One binary predictor, 10% ones
      covariates:
        - { distribution: bernoulli, probability: 0.1, coefficient: 10/3 }
    small_sample:
      title: n = 50
      n: [50]
    many_noise:
      title: 20 noise predictors, n = 200
      n: [200]
      noise: 20
      noise_r: [2, 3, 5, 10]
