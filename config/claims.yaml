# The paper's claims in words, each with the number that decides it. The criteria are ours:
#
#   a direction ("falls", "underestimates")   the sign of the difference
#   "close", "invariant", "similar", "same"   within a tenth
#   "compares well"                           an RMSE at most a tenth above the rival's
#   "outperforms"                             a lower RMSE
#   "no substantial difference"               the mean error moves by at most 0.02
#
# Every claim about the simulation is judged in the same way: on the average over the cells of a
# setting, with the cases that fail counted beside it. No claim about noise or sample size covers
# ug3 or λ₆, which the paper rejects.
# workflow/schemas/claims.schema.yaml describes the keys, and each row of audit.csv its criterion.

simulation:
  - id: outperforms
    says: λ₂ and λ₄ outperform most of the widely used measures
    where: Abstract
    figures: [5, 4]
    measures: [lambda2, lambda4]
    statistic: rmse
    versus: [mcfadden, cox_snell, nagelkerke, mckelvey_zavoina, tjur]
    most: true
    below: 1
  - id: mcfadden_falls
    says: McFadden's R² falls with every added category
    where: Sections 2 and 4.2
    figures: [4]
    measures: [mcfadden]
    statistic: step_in_r
    below: 0
  - id: mcfadden_underestimates
    says: McFadden's R² underestimates the linear R²
    where: Sections 1 and 6
    figures: [4]
    measures: [mcfadden]
    statistic: bias
    below: 0
  - id: cox_snell_rises
    says: Cox–Snell rises as r moves away from 2
    where: Section 4.2
    figures: [4]
    measures: [cox_snell]
    statistic: change_from_binary
    above: 0
  - id: others_approach
    says: Cox–Snell and Nagelkerke move towards the linear R² as r grows
    where: Section 6
    figures: [4]
    measures: [cox_snell, nagelkerke]
    statistic: change_in_distance
    below: 0
  - id: most_affected
    says: McFadden and Cox–Snell depend on r more than Nagelkerke does
    where: Section 4.2
    figures: [4]
    measures: [mcfadden, cox_snell]
    statistic: relative_spread
    versus: [nagelkerke]
    above: 1
  - id: ug2_tracks
    says: ug2 tracks the linear R²
    where: Section 4.1
    figures: [2]
    measures: [lambda2]
    binary: true
    statistic: relative_distance
    below: 0.1
  - id: ug2_compares_with_mz
    says: ug2 compares well with McKelvey–Zavoina
    where: Section 4.1
    figures: [2]
    measures: [lambda2]
    binary: true
    statistic: rmse
    versus: [mckelvey_zavoina]
    below: 1.1
  - id: ug2_improves
    says: ug2 improves on McFadden's R²
    where: Section 4.1
    figures: [2]
    measures: [lambda2]
    binary: true
    statistic: distance
    versus: [mcfadden]
    below: 1
  - id: ug3_overshoots
    says: ug3 overestimates the linear R²
    where: Section 4.1
    figures: [2]
    measures: [ug3]
    binary: true
    statistic: bias
    above: 0
  - id: others_undershoot
    says: McFadden, Cox–Snell, Nagelkerke and Tjur underestimate the linear R²
    where: Section 4.1
    figures: [2]
    measures: [mcfadden, cox_snell, nagelkerke, tjur]
    binary: true
    statistic: bias
    below: 0
  - id: noise_ug2
    says: Noise predictors make no substantial difference to ug2
    where: Section 4.1
    figures: [3]
    measures: [lambda2]
    binary: true
    statistic: shift_with_noise
    below: 0.02
  - id: noise_others
    says: Noise predictors make no substantial difference to the existing measures
    where: Section 4.1
    figures: [3]
    measures: [cox_snell, nagelkerke, mckelvey_zavoina, tjur, mcfadden]
    binary: true
    statistic: shift_with_noise
    below: 0.02
  - id: sample_size_recommended
    says: Sample size makes no substantial difference to λ₂ and λ₄
    where: Sections 4.2 and 6
    figures: [5]
    measures: [lambda2, lambda4]
    statistic: shift_with_n
    below: 0.02
  - id: sample_size_others
    says: Sample size makes no substantial difference to the other measures, λ₆ aside
    where: Section 4.2
    figures: [5, 4]
    measures: [mcfadden, cox_snell, nagelkerke, lambda1, lambda3, lambda5]
    statistic: shift_with_n
    below: 0.02
  - id: falls_with_sigma
    says: Every measure falls as the error variance grows
    where: Section 4.2
    figures: [5, 4]
    measures: [mcfadden, cox_snell, nagelkerke, lambda1, lambda2, lambda3, lambda4, lambda5, lambda6]
    statistic: step_in_sigma
    below: 0
  - id: best_penalties
    says: λ₂ and λ₄ are the best of the six penalties
    where: Section 4.2
    figures: [5]
    measures: [lambda2, lambda4]
    statistic: distance
    versus: [lambda1, lambda3, lambda5, lambda6]
    below: 1
  - id: nearly_invariant
    says: λ₂ and λ₄ are nearly invariant in r
    where: Abstract and Section 4.2
    figures: [5]
    measures: [lambda2, lambda4]
    statistic: relative_spread
    below: 0.1
  - id: close_for_every_r
    says: λ₂ and λ₄ approximate the linear R² closely
    where: Section 4.2
    figures: [5]
    measures: [lambda2, lambda4]
    statistic: relative_distance
    below: 0.1
  - id: concave_improve
    says: λ₂ to λ₅ all improve on McFadden's R²
    where: Section 4.2
    figures: [5, 4]
    measures: [lambda2, lambda3, lambda4, lambda5]
    statistic: distance
    versus: [mcfadden]
    below: 1
  - id: same_shape
    says: Each measure's curve over r has the same shape at every σ
    where: Section 4.2
    figures: [4, 5]
    measures: [mcfadden, cox_snell, nagelkerke, lambda1, lambda2, lambda3, lambda4, lambda5]
    statistic: shift_in_shape
    below: 0.1
  - id: lambda2_like_lambda4
    says: λ₂ and λ₄ perform similarly
    where: Section 4.2
    figures: [5]
    measures: [lambda2]
    statistic: distance_from_lambda4
    below: 0.1
  - id: no_extension
    says: Measures without a likelihood do not easily extend past two categories
    where: Section 4.2
    figures: [4]
    measures: [mckelvey_zavoina]
    ordinal: true
    statistic: relative_distance
    above: 0.1
    kind: remark
    instead: McKelvey–Zavoina's measure extends to any number of categories
    remark: >-
      Section 4.2 leaves it out there, as measures without a likelihood “do not easily (or not at
      all) extend”. That is true of Tjur's measure, but McKelvey–Zavoina's keeps its formula.

# Judged on Table 1 as rebuilt from the data, or failing that held against the printed table.
study:
  - id: sample_size
    says: The study has more than a thousand samples
    where: Section 5
    statistic: samples
    above: 1000
  - id: main_effects
    says: Androstenone and skatole are significant in all three models
    where: Section 5
    statistic: p
    cells: [linear.AN, linear.SK, binary.AN, binary.SK, ordinal.AN, ordinal.SK]
    below: 0.001
  - id: interaction
    says: The interaction is significant in the linear and ordinal models
    where: Section 5
    statistic: p
    cells: ["linear.AN:SK", "ordinal.AN:SK"]
    below: 0.05
  - id: interaction_binary
    says: The interaction is not significant in the binary model
    where: Section 5
    statistic: p
    cells: ["binary.AN:SK"]
    above: 0.05
  - id: recommended_close
    says: In the ordinal model, λ₂ and λ₄ approximate the linear R² well
    where: Section 5
    statistic: relative_distance
    cells: [ordinal.lambda2, ordinal.lambda4]
    below: 0.1
  - id: lambda6_poor
    says: In the ordinal model, λ₆ does poorly
    where: Section 5
    statistic: relative_distance
    cells: [ordinal.lambda6]
    above: 0.1
  - id: binary_best
    says: In the binary model, ug2 and McKelvey–Zavoina come closest to the linear R²
    where: Section 5
    statistic: relative_distance
    cells: [binary.lambda2, binary.mckelvey_zavoina]
    versus: [binary.cox_snell, binary.nagelkerke, binary.tjur, binary.mcfadden]
    below: 1
  - id: binary_drop
    says: There is a drop in all the measures in the binary case
    where: Section 5
    statistic: drop_from_linear
    other_reading: drop_from_ordinal
    cells: [binary.cox_snell, binary.nagelkerke, binary.mckelvey_zavoina, binary.tjur, binary.mcfadden,
      binary.lambda1, binary.lambda2, binary.lambda3, binary.lambda4, binary.lambda5, binary.lambda6]
    above: 0

# Judged on the penalties' formulas, for r = 2 … 10.
penalties:
  - id: start_at_two
    says: Every penalty equals 2 for two categories
    where: Section 3
    figures: [1]
    statistic: distance_from_two
    measures: [lambda1, lambda2, lambda3, lambda4, lambda5, lambda6]
    below: 1.0e-12
  - id: rising
    says: Every penalty rises with r
    where: Section 3
    figures: [1]
    statistic: first_difference
    measures: [lambda1, lambda2, lambda3, lambda4, lambda5, lambda6]
    above: 0
  - id: concave
    says: λ₂ to λ₅ are concave
    where: Section 3
    figures: [1]
    statistic: second_difference
    measures: [lambda2, lambda3, lambda4, lambda5]
    below: 0
  - id: convex
    says: λ₆ is convex
    where: Section 3
    figures: [1]
    statistic: second_difference
    measures: [lambda6]
    above: 0
  - id: similar
    says: λ₂ and λ₄ have a similar shape
    where: Section 4.2
    figures: [1]
    statistic: distance_from_lambda4
    measures: [lambda2]
    below: 0.1
  - id: five
    says: Five penalties are used for the modified measure
    where: Section 4.2
    statistic: count
    measures: [lambda1, lambda2, lambda3, lambda4, lambda5, lambda6]
    below: 6
    kind: query
    instead: Section 4.2 counts five penalties, where the rest of the paper has six
    remark: >-
      The sentence describes Figure 5, which we have not seen and which may show only five. No
      conclusion rests on it.

# Judged on the modified measure's formula, by quadrature or by a fit.
measure:
  - id: gamma_tends_to_one
    says: The ratio γ of the log-likelihoods tends to 1 as r grows
    where: Section 2
    statistic: gamma_envelope
    below: 1
  - id: bounds
    says: The modified measure lies between 0 and 1
    where: Sections 3 and 6
    statistic: outside_bounds
    below: 1.0e-12
  - id: units
    says: The modified measure does not depend on the predictors' units
    where: Section 6
    statistic: change_with_units
    below: 1.0e-8
  - id: very_good_fit
    says: A very good fit, which is a McFadden's R² of 0.2 to 0.4, is a modified R² of 0.7 to 0.9
    where: Section 5
    statistic: very_good_range
    below: 0.1
    instead: Section 5's bar for a very good fit, 0.7 to 0.9, is too high for the modified measure
    remark: >-
      The paper takes the range of 0.7 to 0.9 from earlier work on the linear R², which we have not
      seen and do not judge. We judge only its use for the modified measure.
