# The paper's statements in words. Each has its section and the exact words that we judge; "…" marks
# words left out, and formulas are in plain text. The division into claims, the paraphrases (`says`)
# and the criteria are ours. `post_hoc` marks those that we chose after we had seen results.
#
#   a direction ("drop", "over-estimates")    the sign of the difference
#   "closely", "invariant", "similar", "same" within a tenth
#   "compares favorably"                      an RMSE at most a tenth above the rival's
#   "outperforms"                             a lower RMSE
#   a "substantial difference"                the bias moves by 0.02 or more
#
# workflow/schemas/claims.schema.yaml describes the keys.

# Judged on the average over each setting's values of n, σ and r, with the cases that fail counted
# beside it. No claim about noise or sample size covers ug3 or λ₆, which the paper rejects.
simulation:
  - id: ug2_tracks
    section: Section 4.1
    quote: "ug2 … particularly performs very well"
    says: ug2 approximates the linear R² very well
    criterion: The bias of ug2 is within {bound:.0%} of the linear R².
    figures: [2]
    measures: [lambda2]
    binary: true
    statistic: relative_distance
    below: 0.1
  - id: ug2_compares_with_mz
    section: Section 4.1
    quote: "ug2 … also compares favorably with McKelvey & Zavoina's"
    says: ug2 compares favourably with McKelvey–Zavoina
    criterion: The RMSE of ug2 is under {bound:g} times McKelvey–Zavoina's.
    figures: [2]
    measures: [lambda2]
    binary: true
    statistic: rmse
    versus: [mckelvey_zavoina]
    below: 1.1
  - id: ug2_improves
    section: Section 4.1
    quote: "the modified version (ug2) provides a reasonable improvement"
    says: ug2 improves on McFadden's R²
    criterion: ug2 is less biased than McFadden's R².
    figures: [2]
    measures: [lambda2]
    binary: true
    statistic: distance
    versus: [mcfadden]
    below: 1
  - id: ug3_overshoots
    section: Section 4.1
    quote: "ug3 … over-estimates the underlying measure"
    says: ug3 overestimates the linear R²
    criterion: The bias of ug3 is positive.
    figures: [2]
    measures: [ug3]
    binary: true
    statistic: bias
    above: 0
  - id: others_undershoot
    section: Section 4.1
    quote: "the rest of the measures under-estimate the same"
    says: McFadden, Cox–Snell, Nagelkerke and Tjur underestimate the linear R²
    criterion: McFadden, Cox–Snell, Nagelkerke and Tjur have a negative bias.
    figures: [2]
    measures: [mcfadden, cox_snell, nagelkerke, tjur]
    binary: true
    statistic: bias
    below: 0
  - id: noise_ug2
    section: Section 4.1
    quote: "noise covariates … were added … there doesn't seem to be any substantial difference"
    says: Noise predictors seem to make no substantial difference to ug2
    criterion: Noise moves the bias of ug2 by less than {bound:g}.
    figures: [3]
    measures: [lambda2]
    binary: true
    statistic: shift_with_noise
    below: 0.02
  - id: noise_others
    section: Section 4.1
    quote: "noise covariates … were added … there doesn't seem to be any substantial difference"
    says: Noise predictors seem to make no substantial difference to the existing measures
    criterion: Noise moves the bias of each existing measure by less than {bound:g}.
    figures: [3]
    measures: [cox_snell, nagelkerke, mckelvey_zavoina, tjur, mcfadden]
    binary: true
    statistic: shift_with_noise
    below: 0.02
  - id: mcfadden_falls
    section: Section 4.2
    quote: "R²(mf), in particular, depreciating monotonically"
    says: McFadden's R² falls with every added category
    criterion: McFadden's R² falls with each added category.
    figures: [4]
    measures: [mcfadden]
    statistic: step_in_r
    below: 0
  - id: mcfadden_underestimates
    section: Section 6
    quote: "Apart from underestimating the underlying measure, … R²(mf) attaches smaller values"
    says: McFadden's R² underestimates the linear R²
    criterion: McFadden's R² has a negative bias.
    figures: [4]
    measures: [mcfadden]
    statistic: bias
    below: 0
  - id: cox_snell_rises
    section: Section 4.2
    quote: "R²(mf) and R²(cs) … also diverge in opposite directions"
    says: Cox–Snell moves the opposite way to McFadden's R² as r grows
    criterion: Cox–Snell is higher for r > 2 than for r = 2.
    figures: [4]
    measures: [cox_snell]
    statistic: change_from_binary
    above: 0
  - id: others_approach
    section: Section 6
    quote: "similar measures which all appreciate towards the underlying measure"
    says: Measures similar to McFadden's rise towards the linear R² as r grows
    criterion: Cox–Snell and Nagelkerke are less biased for r > 2 than for r = 2.
    figures: [4]
    measures: [cox_snell, nagelkerke]
    statistic: change_in_distance
    below: 0
  - id: most_affected
    section: Section 4.2
    quote: "R²(mf) and R²(cs) being affected the most"
    says: McFadden and Cox–Snell are affected the most by r
    criterion: McFadden and Cox–Snell vary more over r than Nagelkerke does.
    figures: [4]
    measures: [mcfadden, cox_snell]
    statistic: relative_spread
    versus: [nagelkerke]
    above: 1
  - id: close_for_every_r
    section: Section 4.2
    quote: "λ₂ and λ₄ … approximate the underlying measure closely"
    says: λ₂ and λ₄ approximate the linear R² closely
    criterion: The bias of λ₂ and λ₄ is within {bound:.0%} of the linear R².
    figures: [5]
    measures: [lambda2, lambda4]
    statistic: relative_distance
    below: 0.1
  - id: nearly_invariant
    section: Section 4.2
    quote: "λ₂ and λ₄ … prove quite invariant to r"
    says: λ₂ and λ₄ are quite invariant to r
    criterion: λ₂ and λ₄ vary over r by under {bound:.0%} of the linear R².
    figures: [5]
    measures: [lambda2, lambda4]
    statistic: relative_spread
    below: 0.1
  - id: best_penalties
    section: Section 4.2
    quote: "λ₂ and λ₄ seem to perform best"
    says: λ₂ and λ₄ seem to perform best of the penalties
    criterion: λ₂ and λ₄ are less biased than the other four penalties.
    figures: [5]
    measures: [lambda2, lambda4]
    statistic: distance
    versus: [lambda1, lambda3, lambda5, lambda6]
    below: 1
  - id: lambda2_like_lambda4
    section: Section 4.2
    quote: "λ₂ and λ₄ perform similarly"
    says: λ₂ and λ₄ perform similarly
    criterion: λ₂ and λ₄ differ by under {bound:.0%} of the linear R².
    post_hoc: true
    figures: [5]
    measures: [lambda2]
    statistic: distance_from_lambda4
    below: 0.1
  - id: concave_improve
    section: Section 4.2
    quote: "λ₂–λ₅ … appear to provide substantial improvement"
    says: λ₂ to λ₅ appear to improve substantially on McFadden's R²
    criterion: Each of λ₂ to λ₅ is less biased than McFadden's R².
    figures: [5, 4]
    measures: [lambda2, lambda3, lambda4, lambda5]
    statistic: distance
    versus: [mcfadden]
    below: 1
  - id: outperforms
    section: Abstract
    quote: "the proposed measure outperforms most of the widely used goodness-of-fit measures"
    says: The proposed measure outperforms most of the widely used ones
    criterion: λ₂ and λ₄ have a lower RMSE than three of the five existing measures.
    post_hoc: true
    figures: [5, 4]
    measures: [lambda2, lambda4]
    statistic: rmse
    versus: [mcfadden, cox_snell, nagelkerke, mckelvey_zavoina, tjur]
    most: true
    below: 1
  - id: sample_size_recommended
    section: Section 6
    quote: "it also seems to be rather independent of the sample size"
    says: The modified measure seems rather independent of the sample size
    criterion: The sample size moves the bias of λ₂ and λ₄ by less than {bound:g}.
    figures: [5]
    measures: [lambda2, lambda4]
    statistic: shift_with_n
    below: 0.02
  - id: sample_size_others
    section: Section 4.2
    quote: "Overall, sample size doesn't seem to make any substantial difference"
    says: Overall, sample size seems to make no substantial difference to the other measures
    criterion: The sample size moves the bias of each other measure, λ₆ aside, by less than {bound:g}.
    figures: [5, 4]
    measures: [mcfadden, cox_snell, nagelkerke, lambda1, lambda3, lambda5]
    statistic: shift_with_n
    below: 0.02
  - id: falls_with_sigma
    section: Section 4.2
    quote: "effect-sizes … depreciate … as the latent error variance increases"
    says: The measures fall as the error variance grows
    criterion: Each measure falls from one σ to the next.
    figures: [5, 4]
    measures: [mcfadden, cox_snell, nagelkerke, lambda1, lambda2, lambda3, lambda4, lambda5, lambda6]
    statistic: step_in_sigma
    below: 0
  - id: same_shape
    section: Section 4.2
    quote: "as the latent error variance increases … the same shape is maintained"
    says: The measures' curves keep their shape as the error variance grows
    criterion: Scaled to one height, a measure's curves over r differ by under {bound:.0%} across σ.
    post_hoc: true
    figures: [4, 5]
    measures: [mcfadden, cox_snell, nagelkerke, lambda1, lambda2, lambda3, lambda4, lambda5]
    statistic: shift_in_shape
    below: 0.1
  - id: no_extension
    section: Section 4.2
    quote: "The non-likelihood measures … do not easily (or not at all) extend to multi-categorical models"
    says: Measures without a likelihood do not easily extend past two categories
    criterion: For r > 2, McKelvey–Zavoina misses the linear R² by more than {bound:.0%}.
    post_hoc: true
    figures: [4]
    measures: [mckelvey_zavoina]
    ordinal: true
    statistic: relative_distance
    above: 0.1
    kind: remark
    remark: The sentence is true of Tjur's measure, but McKelvey–Zavoina's keeps its formula for any r.

# Judged on Table 1 as rebuilt from the data, or failing that held against the printed table.
study:
  - id: sample_size
    section: Section 5
    quote: "more than a thousand samples"
    says: The study has more than a thousand samples
    criterion: The data file has more than {bound:,g} samples.
    finds: "It has {value:,g}."
    statistic: samples
    above: 1000
  - id: comparable_patterns
    section: Section 5
    quote: "comparable patterns of predictor effects are seen in all the models"
    says: The three models show comparable patterns of predictor effects
    criterion: >-
      In the binary and ordinal models, the effects have the signs and the order of size of the
      linear one.
    finds: "This is true of {how_many} effects."
    post_hoc: true
    statistic: change_in_pattern
    cells: [binary.AN, binary.SK, "binary.AN:SK", ordinal.AN, ordinal.SK, "ordinal.AN:SK"]
    below: 1
  - id: main_effects
    section: Section 5
    quote: "androstenone and skatole, are shown to be significant predictors … in all models"
    says: Androstenone and skatole are significant in all three models
    criterion: AN and SK have p < {bound:g} in all three models.
    finds: "This is true of {how_many} p-values."
    statistic: p
    cells: [linear.AN, linear.SK, binary.AN, binary.SK, ordinal.AN, ordinal.SK]
    below: 0.001
  - id: interaction
    section: Section 5
    quote: "Interactions were also significant in all but the binary model"
    says: The interaction is significant in the linear and ordinal models
    criterion: AN:SK has p < {bound:g} in the linear and ordinal models.
    finds: "This is true of {how_many} p-values."
    statistic: p
    cells: ["linear.AN:SK", "ordinal.AN:SK"]
    below: 0.05
  - id: interaction_binary
    section: Section 5
    quote: "Interactions were also significant in all but the binary model"
    says: The interaction is not significant in the binary model
    criterion: AN:SK has p > {bound:g} in the binary model.
    finds: "Its p-value is {p}."
    statistic: p
    cells: ["binary.AN:SK"]
    above: 0.05
  - id: recommended_close
    section: Section 5
    quote: "λ₂ or λ₄ appears to approximate R²(ols) quite well"
    says: In the ordinal model, λ₂ and λ₄ appear to approximate the linear R² quite well
    criterion: In the ordinal model, λ₂ and λ₄ are within {bound:.0%} of the linear R².
    finds: "They give {ordinal[lambda2]:.3f} and {ordinal[lambda4]:.3f}, against {linear[ols]:.3f}."
    statistic: relative_distance
    cells: [ordinal.lambda2, ordinal.lambda4]
    below: 0.1
  - id: lambda6_poor
    section: Section 5
    quote: "λ₆ … does a very poor job if the number of levels increases"
    says: In the ordinal model, λ₆ does a very poor job
    criterion: In the ordinal model, λ₆ misses the linear R² by more than {bound:.0%}.
    finds: "It gives {ordinal[lambda6]:.3f}, against {linear[ols]:.3f}."
    statistic: relative_distance
    cells: [ordinal.lambda6]
    above: 0.1
  - id: binary_drop
    section: Section 5
    quote: "a drop in the numbers for all the measures in the binary case"
    says: There is a drop in all the measures in the binary case
    criterion: In the binary model, every measure lies below the linear R².
    finds: "The largest is {entry:.3f}, against {linear[ols]:.3f}."
    post_hoc: true
    statistic: drop_from_linear
    cells: [binary.cox_snell, binary.nagelkerke, binary.mckelvey_zavoina, binary.tjur, binary.mcfadden,
      binary.lambda1, binary.lambda2, binary.lambda3, binary.lambda4, binary.lambda5, binary.lambda6]
    above: 0
    remark: >-
      If the paper means a drop from the ordinal model, the manuscript's table shows one for every
      measure but McFadden's R².
  - id: binary_best
    section: Section 5
    quote: "the modified R²(r = 2) and again McKelvey & Zavoina's R²(mz) still perform best"
    says: In the binary model, ug2 and McKelvey–Zavoina perform best
    criterion: In the binary model, no other measure is as close to the linear R².
    finds: >-
      They give {binary[lambda2]:.3f} and {binary[mckelvey_zavoina]:.3f}, against {linear[ols]:.3f}.
    statistic: relative_distance
    cells: [binary.lambda2, binary.mckelvey_zavoina]
    versus: [binary.cox_snell, binary.nagelkerke, binary.tjur, binary.mcfadden]
    below: 1
  - id: moderately_good_fit
    section: Section 5
    quote: "the overall goodness-of-fit of the ordinal model … indicate a moderately good fit"
    says: With λ₂ or λ₄, the ordinal model shows a moderately good fit
    criterion: We set none, as the paper gives no scale for a moderate fit.

# Judged on the penalties' formulas, for r = 2 … 10.
penalties:
  - id: start_at_two
    section: Section 3
    quote: "all functions start at λ(2) = 2"
    says: Every penalty equals 2 for two categories
    criterion: Every penalty equals 2 at r = 2.
    finds: "This is true of {how_many} penalties."
    figures: [1]
    statistic: distance_from_two
    measures: [lambda1, lambda2, lambda3, lambda4, lambda5, lambda6]
    below: 1.0e-12
  - id: rising
    section: Section 3
    quote: "each of the considered λ(r) candidates is strictly monotone"
    says: Every penalty rises with r
    criterion: Every penalty rises at each step up to r = 10.
    finds: "This is true of {how_many} penalties."
    figures: [1]
    statistic: first_difference
    measures: [lambda1, lambda2, lambda3, lambda4, lambda5, lambda6]
    above: 0
  - id: concave
    section: Section 3
    quote: "λ₂(r) to λ₅(r) are concave shaped"
    says: λ₂ to λ₅ are concave
    criterion: λ₂ to λ₅ rise by less at each step.
    finds: "This is true of {how_many} penalties."
    figures: [1]
    statistic: second_difference
    measures: [lambda2, lambda3, lambda4, lambda5]
    below: 0
  - id: convex
    section: Section 3
    quote: "λ₆(r) provides a convex shaped penalty"
    says: λ₆ is convex
    criterion: λ₆ rises by more at each step.
    finds: "Each step exceeds the last by at least {value:.2f}."
    figures: [1]
    statistic: second_difference
    measures: [lambda6]
    above: 0
  - id: similar
    section: Section 4.2
    quote: "λ₂ and λ₄ … have quite similar shape"
    says: λ₂ and λ₄ have quite a similar shape
    criterion: λ₂ is within {bound:.0%} of λ₄ up to r = 10.
    finds: "At their furthest they are {lambda2:.2f} and {lambda4:.2f}, or {value:.1%} apart."
    post_hoc: true
    figures: [1]
    statistic: distance_from_lambda4
    measures: [lambda2]
    below: 0.1
  - id: five
    section: Section 4.2
    quote: "Of all the five penalties used for the modified measure"
    says: Five penalties are used for the modified measure
    criterion: Section 3 defines no more than five penalties.
    finds: "It defines {value:g}."
    post_hoc: true
    statistic: count
    measures: [lambda1, lambda2, lambda3, lambda4, lambda5, lambda6]
    below: 6
    kind: query
    remark: The sentence describes Figure 5, which we have not seen and which may show only five.

# Judged on the modified measure's formula, by numerical integration or by a fit.
measure:
  - id: gamma_tends_to_one
    section: Section 2
    quote: "if sample size n remains fixed and r increases, γᵣ approaches 1"
    says: The ratio γ of the log-likelihoods approaches 1 as r grows
    criterion: In large samples, 1 − γ shrinks at least as fast as 1 / log r.
    finds: >-
      At a latent R² of 0.3, γ is {gamma[2]:.2f}, {gamma[10]:.2f} and {gamma[100]:.2f} for 2, 10 and
      100 categories.
    post_hoc: true
    statistic: gamma_envelope
    below: 1
  - id: bounds
    section: Section 6
    quote: "the modified measure … yields values that are between 0 and 1"
    says: The modified measure lies between 0 and 1
    criterion: The modified measure lies between 0 and 1 for every γ and r on a fine grid.
    finds: "This is true under {how_many} penalties."
    post_hoc: true
    statistic: outside_bounds
    below: 1.0e-12
  - id: units
    section: Section 6
    quote: "the modified measure … is dimensionless"
    says: The modified measure does not depend on the predictors' units
    criterion: Rescaling the predictors changes the modified measure by rounding error at most.
    finds: "In a trial fit, this is true under {how_many} penalties."
    post_hoc: true
    statistic: change_with_units
    below: 1.0e-8
  - id: very_good_fit
    section: Section 5
    quote: >-
      0.7 to 0.9 for a linear model … when referencing an underlying measure, values of the modified
      measure within the latter range would represent very good fits
    says: As an estimate of the linear R², the modified measure shares its range of 0.7 to 0.9 for a very good fit
    criterion: Where the latent R² is 0.7 or 0.9, λ₂ and λ₄ come within {bound:.0%} of it.
    finds: >-
      For 2 to 10 categories they give {low[0]:.2f} to {low[1]:.2f} at the lower end, and
      {high[0]:.2f} to {high[1]:.2f} at the upper.
    post_hoc: true
    statistic: very_good_range
    below: 0.1
  - id: mcfadden_range
    section: Section 5
    quote: >-
      McFadden's R²(mf)-values between 0.2 and 0.4 are taken to represent a very good fit … Simulations
      by … equivalence this range to 0.7 to 0.9 for a linear model
    says: Earlier work equates a McFadden's R² of 0.2 to 0.4 with a linear R² of 0.7 to 0.9
    criterion: At a latent R² of 0.7 and 0.9, McFadden's R² is within {bound:.0%} of 0.2 and 0.4.
    finds: >-
      It is {two[0]:.2f} and {two[1]:.2f} for two categories, and {five[0]:.2f} and {five[1]:.2f} for
      five.
    post_hoc: true
    statistic: mcfadden_range
    below: 0.1
    kind: remark
    remark: The paper only cites this equivalence, from work that we have not seen.
  - id: gap_closes
    section: Section 2
    quote: "γᵣ approaches 1 … because ℓ₀(r) tends towards the value of ℓₚ(r)"
    says: γ approaches 1 because ℓ₀ tends towards ℓₚ
    criterion: The difference between ℓₚ and ℓ₀ shrinks from 2 to 10 categories.
    finds: >-
      At a latent R² of 0.3 it goes from {gap[2]:.2f} to {gap[10]:.2f} per observation.
    post_hoc: true
    statistic: change_in_gap
    below: 0
    kind: remark
    remark: Their ratio does approach 1, as both grow without bound, so the conclusion stands.
