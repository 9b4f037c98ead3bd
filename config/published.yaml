# What Ugba & Gertheiss (2023) print in their peer-reviewed manuscript on arXiv. These values serve
# the audit, and may settle which columns and which reading are meant. No estimate comes from them.
#
# Values are quoted to keep their printed digits. Criterion: a value is reproduced if ours rounds
# to it. "0.00 ***" means p < 0.001.
table1:
  where: Table 1
  study: boar_taint
  models:
    linear:
      coefficients: # estimate, SE, p
        alpha: ["1.853", "0.023", "0.00 ***"]
        AN: ["0.179", "0.024", "0.00 ***"]
        SK: ["0.403", "0.025", "0.00 ***"]
        AN:SK: ["0.092", "0.020", "0.00 ***"]
      measures:
        ols: "0.379"
    binary:
      r: 2
      coefficients:
        alpha: ["-0.395", "0.045", "0.00 ***"]
        AN: ["0.270", "0.048", "0.00 ***"]
        SK: ["0.482", "0.051", "0.00 ***"]
        AN:SK: ["0.015", "0.047", "0.75"]
      measures:
        cox_snell: "0.188"
        nagelkerke: "0.258"
        mckelvey_zavoina: "0.293"
        tjur: "0.204"
        mcfadden: "0.159"
        lambda1: "0.293"
        lambda2: "0.293"
        lambda3: "0.293"
        lambda4: "0.293"
        lambda5: "0.293"
        lambda6: "0.293"
    ordinal:
      r: 5
      coefficients:
        alpha1: ["1.168", "0.054", "0.00 ***"]
        alpha2: ["-0.403", "0.044", "0.00 ***"]
        alpha3: ["-1.600", "0.066", "0.00 ***"]
        alpha4: ["-2.614", "0.118", "0.00 ***"]
        AN: ["0.240", "0.038", "0.00 ***"]
        SK: ["0.540", "0.041", "0.00 ***"]
        AN:SK: ["0.118", "0.033", "0.00 ***"]
      measures:
        cox_snell: "0.302"
        nagelkerke: "0.326"
        mcfadden: "0.139"
        lambda1: "0.527"
        lambda2: "0.377"
        lambda3: "0.428"
        lambda4: "0.392"
        lambda5: "0.451"
        lambda6: "0.807"

# Section 4. A claim about a setting is judged only if the run covers all of this.
simulation:
  grid:
    n: [100, 500, 1000]
    sigma: [1, 2, 3, 4]
    r: [2, 3, 4, 5, 6, 7, 8, 9, 10]
    noise: 5
    noise_r: [2]
  designs:
    single:
      covariates:
        - { distribution: uniform, coefficient: 1 }
        - { distribution: uniform, coefficient: 2 }
    mixed:
      covariates:
        - { distribution: normal, coefficient: -0.3333333333333333 }
        - { distribution: normal, coefficient: -0.6666666666666666 }
        - { distribution: normal, coefficient: -1 }
        - { distribution: uniform, coefficient: 1 }
        - { distribution: uniform, coefficient: 2 }
