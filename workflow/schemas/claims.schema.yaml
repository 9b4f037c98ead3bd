$schema: https://json-schema.org/draft/2020-12/schema
title: The paper's claims
description: The format of config/claims.yaml.
type: object
additionalProperties: false
required: [simulation, study, penalties, measure]
properties:
  simulation:
    description: a list of claims
    type: array
    items:
      $ref: "#/$defs/claim"
      required: [measures, figures]
      properties:
        statistic:
          description: a statistic from _reproduction/audit/simulation_statistics.py
          enum: [bias, distance, relative_distance, rmse, step_in_r, step_in_sigma, change_from_binary,
            change_in_distance, relative_spread, shift_with_noise, shift_with_n, shift_in_shape,
            distance_from_lambda4]
  study:
    description: a list of claims
    type: array
    items:
      $ref: "#/$defs/claim"
      properties:
        statistic: { $ref: "#/$defs/of_cells" }
  penalties:
    description: a list of claims
    type: array
    items:
      $ref: "#/$defs/claim"
      required: [measures]
      properties:
        statistic:
          description: a statistic of the penalties from _reproduction/audit/formulas.py
          enum: [distance_from_two, first_difference, second_difference, distance_from_lambda4, count]
  measure:
    description: a list of claims
    type: array
    items:
      $ref: "#/$defs/claim"
      properties:
        statistic:
          description: a property of the measure from _reproduction/audit/formulas.py
          enum: [gamma_envelope, outside_bounds, change_with_units, very_good_range]

# The definitions of config.schema.yaml serve here too.
$defs:
  words: { description: text, type: string }
  names: { description: a list of names, type: array, minItems: 1, items: { $ref: "#/$defs/words" } }
  of_cells:
    description: a statistic from _reproduction/audit/table_statements.py
    enum: [samples, p, relative_distance, drop_from_linear, drop_from_ordinal]
  claim:
    description: a claim with exactly one of the keys below and above
    type: object
    additionalProperties: false
    required: [id, says, where, statistic]
    oneOf: [{ required: [below] }, { required: [above] }]
    properties:
      id: { $ref: "#/$defs/name" }
      says: { $ref: "#/$defs/words" } # our paraphrase
      where: { $ref: "#/$defs/words" } # the paper's section
      statistic: { $ref: "#/$defs/words" }
      below: { $ref: "#/$defs/number" } # the statistic's bound
      above: { $ref: "#/$defs/number" }
      figures: # the report shows the claim beside the first
        description: a list of the paper's figures, such as [4, 5]
        type: array
        minItems: 1
        items: { description: a number from 1 to 5, enum: [1, 2, 3, 4, 5] }
      measures: { $ref: "#/$defs/names" } # the claim must hold for each
      cells: { $ref: "#/$defs/names" } # the same for entries of Table 1, as model.term
      versus: { $ref: "#/$defs/names" } # rivals: the statistic is divided by that of each
      most: { $ref: "#/$defs/switch" } # it must hold against most rivals, not against all
      binary: { $ref: "#/$defs/switch" } # only r = 2 counts
      ordinal: { $ref: "#/$defs/switch" } # only r > 2 counts
      other_reading: { $ref: "#/$defs/of_cells" } # a second statistic, which decides nothing
      kind: # a sentence that states no result earns a remark or a query, and never "does not hold"
        description: result, remark or query
        enum: [result, remark, query]
      instead: { $ref: "#/$defs/words" } # what is true if the test fails, as the report puts it
      remark: { $ref: "#/$defs/words" } # context, shown with any outcome
