# Every distribution, kind of cut, link and fitter, and fits that fail.
seed: 11
replications: 6
offline: true
grid: { n: [60], sigma: [1], r: [2, 4], noise: 2, noise_r: [2] }
designs:
  survey:
    covariates:
      - { distribution: lognormal, coefficient: 1/3 }
      - { distribution: bernoulli, probability: 0.3, coefficient: 1 }
      - { distribution: uniform, coefficient: 1 }
    correlation: 0.4
    errors: logistic
    link: logit
    cuts: [[80, 20], [3, 2, 1]]
  heavy:
    covariates: [{ distribution: exponential, coefficient: 1 }]
    errors: t3
    link: cauchit
  steep:
    covariates: [{ distribution: normal, coefficient: 30 }]
    errors: laplace
    cuts: equal_widths
  gumbel_two:
    covariates: [{ distribution: normal, coefficient: 0.5 }]
    errors: gumbel
    link: loglog
  gumbel_three:
    covariates: [{ distribution: normal, coefficient: 0.5 }]
    errors: gumbel
    link: loglog
    r: [3]
  # Three categories are asked for, and some data sets have only two.
  gaps:
    covariates: [{ distribution: bernoulli, coefficient: 9 }, { distribution: normal, coefficient: 0.1 }]
    link: cloglog
    cuts: equal_widths
    r: [3]
