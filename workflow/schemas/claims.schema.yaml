$schema: https://json-schema.org/draft/2020-12/schema
title: The paper's claims
description: The format of config/claims.yaml. docs/audit.md describes the keys.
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
          description: a statistic of the simulation from docs/audit.md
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
          description: a statistic of the penalties from docs/audit.md
          enum: [distance_from_two, first_difference, second_difference, distance_from_lambda4, count]
  measure:
    description: a list of claims
    type: array
    items:
      $ref: "#/$defs/claim"
      properties:
        statistic:
          description: a property of the measure from docs/audit.md
          enum: [gamma_envelope, outside_bounds, change_with_units, very_good_range]

# The definitions of config.schema.yaml serve here too.
$defs:
  words: { description: text, type: string }
  names: { description: a list of names, type: array, minItems: 1, items: { $ref: "#/$defs/words" } }
  of_cells:
    description: a statistic of Table 1 from docs/audit.md
    enum: [samples, p, relative_distance, drop_from_linear, drop_from_ordinal]
  claim:
    description: a claim with exactly one of the keys below and above
    type: object
    additionalProperties: false
    required: [id, says, where, statistic]
    oneOf: [{ required: [below] }, { required: [above] }]
    properties:
      id: { $ref: "#/$defs/name" }
      says: { $ref: "#/$defs/words" }
      where: { $ref: "#/$defs/words" }
      statistic: { $ref: "#/$defs/words" }
      below: { $ref: "#/$defs/number" }
      above: { $ref: "#/$defs/number" }
      figures:
        description: a list of the paper's figures, such as [4, 5]
        type: array
        minItems: 1
        items: { description: a number from 1 to 5, enum: [1, 2, 3, 4, 5] }
      measures: { $ref: "#/$defs/names" }
      cells: { $ref: "#/$defs/names" }
      versus: { $ref: "#/$defs/names" }
      most: { $ref: "#/$defs/switch" }
      binary: { $ref: "#/$defs/switch" }
      ordinal: { $ref: "#/$defs/switch" }
      other_reading: { $ref: "#/$defs/of_cells" }
      remark: { $ref: "#/$defs/words" }
