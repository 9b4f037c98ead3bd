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
      required: [statistic, measures, figures]
      properties:
        statistic:
          description: a statistic from _reproduction/audit/simulation_claims.py
          enum: [bias, distance, relative_distance, rmse, step_in_r, step_in_sigma, change_from_binary,
            change_in_distance, relative_spread, shift_with_noise, shift_with_n, shift_in_shape,
            distance_from_lambda4]
  study:
    description: a list of claims
    type: array
    items:
      $ref: "#/$defs/claim"
      dependentRequired: { statistic: [finds] }
      properties:
        statistic:
          description: a statistic from _reproduction/audit/table1.py
          enum: [samples, p, relative_distance, drop_from_linear, change_in_pattern]
  penalties:
    description: a list of claims
    type: array
    items:
      $ref: "#/$defs/claim"
      required: [statistic, finds, measures]
      properties:
        statistic:
          description: a statistic of the penalties from _reproduction/audit/formulas.py
          enum: [distance_from_two, first_difference, second_difference, distance_from_lambda4, count]
  measure:
    description: a list of claims
    type: array
    items:
      $ref: "#/$defs/claim"
      required: [statistic, finds]
      properties:
        statistic:
          description: a property of the measure from _reproduction/audit/formulas.py
          enum: [gamma_envelope, outside_bounds, change_with_units, very_good_range, mcfadden_range,
            change_in_gap]

# The definitions of config.schema.yaml serve here too.
$defs:
  words: { description: text, type: string }
  names: { description: a list of names, type: array, minItems: 1, items: { $ref: "#/$defs/words" } }
  claim:
    description: a claim with no statistic, or with one and exactly one of the keys below and above
    type: object
    additionalProperties: false
    required: [id, section, quote, says, criterion]
    oneOf: [{ required: [below] }, { required: [above] }, { not: { required: [statistic] } }]
    properties:
      id: { $ref: "#/$defs/name" }
      section: { $ref: "#/$defs/words" } # of the paper, where the quotation stands
      quote: { $ref: "#/$defs/words" } # the paper's exact words
      says: { $ref: "#/$defs/words" } # our paraphrase
      criterion: { $ref: "#/$defs/words" } # our test in a sentence, where {bound} is below or above
      finds: { $ref: "#/$defs/words" } # the result in a sentence, with the statistic's numbers in braces
      post_hoc: { $ref: "#/$defs/switch" } # we chose the claim or its criterion after seeing results
      statistic: { $ref: "#/$defs/words" } # without one, the claim is listed as not checkable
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
      kind: # a sentence that states no result earns a remark or a query, and never "does not hold"
        description: result, remark or query
        enum: [result, remark, query]
      remark: { $ref: "#/$defs/words" } # context, shown with any outcome
