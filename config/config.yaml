# The paper's settings. README.md in this folder describes every key.
format_version: 1

seed: 2023
replications: 1000
chunk_size: 10000 # replications a job, at most; it never changes a result

boar_taint_file: null # a local file, zip archive or folder, in place of the download
published_values: null # a file of other printed values, laid over published.yaml
follow_printed: true # false: the printed Table 1 helps to choose neither columns nor a reading
offline: false # true: never touch the network
strict: false # true: fail when a study's data cannot be had or understood

download:
  connect_seconds: 12 # to look up the name and connect: all that is lost without a network
  reply_seconds: 120 # of silence from the server, in one attempt
  attempts: 7 # for the record, and again for each file
  total_seconds: 600 # for the whole download

# Each design is simulated at every n and sigma, and each data set is cut into every r.
grid:
  n: [100, 500, 1000]
  sigma: [1, 2, 3, 4]
  r: [2, 3, 4, 5, 6, 7, 8, 9, 10]
  noise: 5 # U(0, 1) predictors without effect, added in a second fit ...
  noise_r: [2] # ... for these r

# Section 4 of the paper, settings (a) and (b). Add your own under new names.
designs:
  single:
    covariates:
      - { distribution: uniform, coefficient: 1 }
      - { distribution: uniform, coefficient: 2 }
  mixed:
    covariates:
      - { distribution: normal, coefficient: -1/3 }
      - { distribution: normal, coefficient: -2/3 }
      - { distribution: normal, coefficient: -1 }
      - { distribution: uniform, coefficient: 1 }
      - { distribution: uniform, coefficient: 2 }

# Penalties beyond the paper's six, such as  cube_root: 2 * (r / 2) ^ (1 / 3)
penalties: {}

studies:
  boar_taint:
    title: Boar taint
    credit: >-
      Mörlein et al. (2021), Androstenone, skatole and the olfactory perception of boar taint,
      doi:10.5281/zenodo.4869352
    zenodo: { record: 4869352, url: "https://zenodo.org", file: null }
    layout: boar_taint_panel
    columns: { AN: null, SK: null, rating: null, sample: null } # null: to be found
    transform:
      AN: [drop_zero, log, standardize]
      SK: [log, standardize]
    formula: rating ~ AN * SK
    binary_cut: 2
    cuts: [1, 2, 3, 4]

  wine:
    title: Bitterness of wine
    credit: >-
      Randall (1989), The analysis of sensory data by generalised linear model, Biometrical
      Journal, pp. 781–793; as distributed in the R package ordinal
    bundled: wine
    formula: response ~ temp * contact
    binary_cut: 40
    cuts: [20, 40, 60, 80] # these give Randall's five-category rating
