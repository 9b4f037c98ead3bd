$schema: https://json-schema.org/draft/2020-12/schema
title: latentr2 configuration
description: Checked after the defaults in config/ are filled in.
type: object
additionalProperties: false
required:
  [format_version, seed, replications, chunk_size, offline, strict, grid, designs, penalties, studies, stress]
properties:
  format_version:
    description: the version of this format, 1 (a higher one needs a newer latentr2)
    type: integer
    const: 1
  seed:
    description: a whole number, 0 or more
    type: integer
    minimum: 0
  replications:
    description: a whole number from 2 to 10000000
    type: integer
    minimum: 2
    maximum: 10000000
  chunk_size:
    description: a whole number of replications, 1 or more
    type: integer
    minimum: 1
  boar_taint_file:
    description: the path of a data file, a zip archive or a folder, or null
    type: [string, "null"]
  published_values:
    description: the path of a file in the format of config/published.yaml, or null
    type: [string, "null"]
  follow_printed: { $ref: "#/$defs/switch" }
  download:
    description: the download's time limits and attempts
    type: object
    additionalProperties: false
    properties:
      connect_seconds: { $ref: "#/$defs/seconds" }
      reply_seconds: { $ref: "#/$defs/seconds" }
      total_seconds: { $ref: "#/$defs/seconds" }
      attempts: { description: a whole number from 1 to 100, type: integer, minimum: 1, maximum: 100 }
  real_data:
    description: the keys r, shares and datasets
    type: object
    additionalProperties: false
    properties:
      r: { $ref: "#/$defs/categories" }
      shares:
        description: a list of different lists of shares, such as [[90, 10]]
        type: array
        uniqueItems: true
        items:
          description: a list of 2 to 20 shares
          type: array
          minItems: 2
          maxItems: 20
          items: { description: a share above 0, type: number, exclusiveMinimum: 0 }
      datasets:
        description: data sets by their names in statsmodels.datasets
        type: object
        propertyNames: { $ref: "#/$defs/name" }
        additionalProperties:
          description: a formula and a credit
          type: [object, "null"]
          additionalProperties: false
          required: [formula, credit]
          properties:
            formula: { description: a formula such as y ~ a * b, type: string, pattern: "~" }
            credit: { description: text (put it in quotes), type: string }
  offline: { $ref: "#/$defs/switch" }
  strict: { $ref: "#/$defs/switch" }
  grid: { $ref: "#/$defs/design" }
  designs: { $ref: "#/$defs/designs" }
  penalties: { $ref: "#/$defs/penalties" }
  studies:
    description: studies by name
    type: object
    propertyNames: { $ref: "#/$defs/name" }
    additionalProperties: { $ref: "#/$defs/study" }
  stress:
    description: the grid, designs and penalties of the stress study
    type: object
    additionalProperties: false
    required: [grid, designs, penalties]
    properties:
      grid: { $ref: "#/$defs/design" }
      designs: { $ref: "#/$defs/designs" }
      penalties: { $ref: "#/$defs/penalties" }
  robustness:
    description: the keys more_seeds and readings
    type: object
    additionalProperties: false
    properties:
      more_seeds: { description: a whole number from 1 to 50, type: integer, minimum: 1, maximum: 50 }
      readings:
        description: readings by name
        type: object
        propertyNames:
          description: a name of letters, digits and _ that starts with a letter, and is not like seed1
          type: string
          pattern: ^(?!seed[0-9]+\Z)[A-Za-z][A-Za-z0-9_]*\Z
        additionalProperties:
          description: a title, and the design keys that the reading replaces
          type: [object, "null"]
          additionalProperties: false
          properties:
            title: { $ref: "#/$defs/text" }
            sigma_is: { $ref: "#/$defs/sigma_is" }
            errors: { $ref: "#/$defs/errors" }
            link: { $ref: "#/$defs/link" }
            cuts:
              description: equal_shares, population_quantiles or equal_widths
              enum: [equal_shares, population_quantiles, equal_widths]
            noise_in_linear: { $ref: "#/$defs/switch" }

$defs:
  seconds:
    description: a number of seconds above 0, at most a day
    type: number
    exclusiveMinimum: 0
    maximum: 86400
  switch:
    description: true or false
    type: boolean
  text:
    description: text (put it in quotes)
    type: [string, "null"]
  code:
    description: text (put it in quotes)
    type: string
  texts:
    description: a list of texts, each in quotes
    type: [array, "null"]
    items: { description: text (put it in quotes), type: string }
  name:
    description: a name of letters, digits and _ that starts with a letter
    type: string
    pattern: ^[A-Za-z][A-Za-z0-9_]*\Z
  number:
    description: a number, such as 0.5 or 1/3
    type: number
  link:
    description: probit, logit, cloglog, loglog or cauchit
    enum: [probit, logit, cloglog, loglog, cauchit]
  errors:
    description: normal, logistic, laplace, gumbel, or t3, t4, ... for Student's t
    type: string
    pattern: ^(normal|logistic|laplace|gumbel|t([3-9]|[1-9][0-9]+))\Z
  sigma_is:
    description: sd or variance
    enum: [sd, variance]
  categories:
    description: a list of different numbers of categories, such as [2, 5]
    type: array
    minItems: 1
    uniqueItems: true
    items: { description: a whole number from 2 to 20, type: integer, minimum: 2, maximum: 20 }
  penalties:
    description: "penalties by name, such as {root: sqrt(2 * r)}"
    type: object
    propertyNames: { $ref: "#/$defs/name" }
    additionalProperties:
      description: an arithmetic expression in r
      type: [string, number, "null"]
  designs:
    description: designs by name
    type: object
    propertyNames: { $ref: "#/$defs/name" }
    additionalProperties: { $ref: "#/$defs/design" }
  design:
    description: a set of design keys
    type: [object, "null"]
    additionalProperties: false
    properties:
      title: { $ref: "#/$defs/text" }
      n:
        description: a list of different sample sizes, such as [100, 500]
        type: array
        minItems: 1
        uniqueItems: true
        items: { description: a whole number from 10 to 1000000, type: integer, minimum: 10, maximum: 1000000 }
      sigma:
        description: a list of different error SDs, such as [1, 2]
        type: array
        minItems: 1
        uniqueItems: true
        items: { description: a number above 0, type: number, exclusiveMinimum: 0 }
      sigma_is: { $ref: "#/$defs/sigma_is" }
      r: { $ref: "#/$defs/categories" }
      noise: { description: a whole number from 0 to 200, type: integer, minimum: 0, maximum: 200 }
      noise_r: { $ref: "#/$defs/categories" }
      noise_in_linear: { $ref: "#/$defs/switch" }
      covariates:
        description: "a list such as [{distribution: normal, coefficient: 1}]"
        type: array
        minItems: 1
        maxItems: 200
        items:
          description: a distribution and a coefficient
          type: object
          additionalProperties: false
          required: [distribution, coefficient]
          properties:
            distribution:
              description: normal, uniform, bernoulli, exponential or lognormal
              enum: [normal, uniform, bernoulli, exponential, lognormal]
            coefficient: { $ref: "#/$defs/number" }
            probability:
              description: a number between 0 and 1
              type: number
              exclusiveMinimum: 0
              exclusiveMaximum: 1
      correlation:
        description: one correlation for every pair, or a matrix as a list of rows
        type: [number, array]
        items: { description: a row of the matrix, type: array, items: { $ref: "#/$defs/number" } }
      errors: { $ref: "#/$defs/errors" }
      link: { $ref: "#/$defs/link" }
      cuts:
        description: equal_shares, population_quantiles, equal_widths, a list of shares, or a list of such lists
        type: [string, array]
        pattern: ^(equal_shares|population_quantiles|equal_widths)\Z
        minItems: 1
        items:
          description: a share above 0, or a list of them
          type: [number, array]
          exclusiveMinimum: 0
          items: { description: a share above 0, type: number, exclusiveMinimum: 0 }
  study:
    description: a set of study keys
    type: [object, "null"]
    additionalProperties: false
    required: [formula]
    properties:
      title: { $ref: "#/$defs/text" }
      credit: { $ref: "#/$defs/text" }
      file: { $ref: "#/$defs/text" }
      bundled: { description: wine, enum: [wine, null] }
      zenodo:
        description: a record and, optionally, a url and a file
        type: [object, "null"]
        additionalProperties: false
        required: [record]
        properties:
          record: { description: the number of a Zenodo record, type: integer, minimum: 1 }
          url: { description: "an address that starts with https:// or http://", type: string, pattern: "^https?://" }
          file: { $ref: "#/$defs/text" }
      read:
        description: options for reading the file
        type: object
        additionalProperties: false
        properties:
          sheet: { $ref: "#/$defs/text" }
          encoding: { $ref: "#/$defs/text" }
          delimiter: { $ref: "#/$defs/text" }
          decimal: { $ref: "#/$defs/text" }
          header_row: { description: a row number, type: [integer, "null"], minimum: 1 }
          keep_rows: { $ref: "#/$defs/switch" }
          missing:
            description: 'a list such as ["-99", "age=999"], or lists by column, such as {age: [999]}'
            type: [array, object, "null"]
            items: { $ref: "#/$defs/code" }
            additionalProperties:
              description: a code or a list of codes, each in quotes
              type: [string, array]
              items: { $ref: "#/$defs/code" }
      layout: { description: table or boar_taint_panel, enum: [table, boar_taint_panel] }
      columns:
        description: the file's columns for AN, SK, rating and sample
        type: object
        additionalProperties: false
        properties:
          AN: { $ref: "#/$defs/text" }
          SK: { $ref: "#/$defs/text" }
          sample: { $ref: "#/$defs/text" }
          rating:
            description: the name of a column, or a list of the assessors' columns
            type: [string, array, "null"]
            items: { description: the name of a column, type: string }
      transform:
        description: "steps by column, such as {dose: [log, standardize]}"
        type: object
        additionalProperties:
          description: a list of steps, such as [log, standardize]
          type: array
          items:
            description: drop_zero, log, log10, log1p, sqrt, center or standardize
            enum: [drop_zero, log, log10, log1p, sqrt, center, standardize]
      formula: { description: a formula such as y ~ a * b, type: string, pattern: "~" }
      link: { $ref: "#/$defs/link" }
      binary_cut: { description: a number, type: [number, "null"] }
      cuts:
        description: a list of rising cut points
        type: [array, "null"]
        minItems: 1
        items: { $ref: "#/$defs/number" }
      closed: { description: left or right, enum: [left, right] }
      order: { $ref: "#/$defs/texts" }
