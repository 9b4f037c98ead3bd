$schema: https://json-schema.org/draft/2020-12/schema
title: The paper's printed values
description: Checked after the file of `published_values` is laid over config/published.yaml.
type: object
additionalProperties: false
required: [table1, simulation]
properties:
  table1:
    description: the keys where, study and models
    type: object
    additionalProperties: false
    required: [where, study, models]
    properties:
      where: { description: text, type: string }
      study: { description: the name of a study, type: string }
      models:
        description: the linear, binary and ordinal model
        type: object
        additionalProperties: false
        properties:
          linear: { $ref: "#/$defs/model" }
          binary: { $ref: "#/$defs/model" }
          ordinal: { $ref: "#/$defs/model" }
  simulation:
    description: the paper's grid and designs
    type: object
    additionalProperties: false
    required: [grid, designs]
    properties:
      grid: { $ref: "#/$defs/full_design" }
      designs:
        description: the designs single and mixed
        type: object
        additionalProperties: false
        properties:
          single: { $ref: "#/$defs/full_design" }
          mixed: { $ref: "#/$defs/full_design" }

# The definitions of config.schema.yaml serve here too.
$defs:
  full_design: { description: a set of design keys, type: object, allOf: [{ $ref: "#/$defs/design" }] }
  model:
    description: a model's coefficients and measures
    type: object
    additionalProperties: false
    required: [coefficients, measures]
    properties:
      r: { description: "the number of categories, 2 or more", type: integer, minimum: 2 }
      coefficients:
        description: "terms such as AN: [estimate, SE, p]"
        type: object
        propertyNames:
          description: alpha, alpha1, alpha2, ..., AN, SK or AN:SK
          pattern: ^(alpha[1-9]?|AN|SK|AN:SK)\Z
        additionalProperties:
          description: 'the estimate, SE and p, each in quotes, as in ["0.179", "0.024", "0.75"]'
          type: [array, "null"]
          minItems: 3
          maxItems: 3
          prefixItems:
            - { $ref: "#/$defs/printed" }
            - description: a standard error above 0, in quotes
              type: string
              pattern: ^(?=.*[1-9])[0-9]*\.?[0-9]+\Z
            - description: 'a p-value in quotes, such as "0.75", "<0.001" or "0.00 ***"'
              type: string
              pattern: ^(< ?)?(0?\.[0-9]+|1\.0+)( ?\*{1,3})?\Z
      measures:
        description: 'measures such as mcfadden: "0.139"'
        type: object
        additionalProperties: { anyOf: [{ type: "null" }, { $ref: "#/$defs/printed" }], description: a number in quotes (they keep its printed digits) }
  printed:
    description: a number in quotes (they keep its printed digits)
    type: string
    pattern: ^[-−]?[0-9]*\.?[0-9]+\Z
