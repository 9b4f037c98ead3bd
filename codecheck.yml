%YAML 1.1
---
# ./reproduce.sh makes every file below. No CODECHECK has taken place: the keys `codechecker` and
# `report` are for whoever does one.
version: https://codecheck.org.uk/spec/config/1.0/

paper:
  title: A Modification of McFadden's R² for Binary and Ordinal Response Models
  authors:
    - name: E. R. Ugba
    - name: J. Gertheiss
  reference: https://doi.org/10.29220/CSAM.2023.30.1.049

manifest:
  - file: results/report.html
    comment: The replication, with every table and figure
  - file: results/audit/audit.csv
    comment: A verdict for each number and claim of the paper, with the words judged
  - file: results/audit/ranking.csv
    comment: All measures ranked by bias, RMSE and spread over r
  - file: results/audit/ranking_by_setting.csv
    comment: The same for each setting apart
  - file: results/real_data/summary.csv
    comment: Every measure on twelve real data sets (not in the paper)
  - file: results/studies/boar_taint/table.csv
    comment: Table 1. It holds a header alone if the Zenodo data could not be had
  - file: results/studies/boar_taint/table.tex
    comment: Table 1 in the paper's layout, on the same condition
  - file: results/studies/wine/table.csv
    comment: The same analysis of Randall's wine data (not in the paper)
  - file: results/simulation/summary.csv
    comment: The means behind Figures 2 to 5, with Monte Carlo SEs
  - file: results/simulation/limits.csv
    comment: Each measure's limit by numerical integration (not in the paper)
  - file: results/figures/figure1.pdf
    comment: Figure 1
  - file: results/figures/figure2.pdf
    comment: Figure 2
  - file: results/figures/figure3.pdf
    comment: Figure 3
  - file: results/figures/figure4.pdf
    comment: Figure 4
  - file: results/figures/figure5.pdf
    comment: Figure 5
  - file: results/figures/appendix2.pdf
    comment: The online appendix's counterpart of Figure 2
  - file: results/figures/appendix3.pdf
    comment: The online appendix's counterpart of Figure 3
  - file: results/figures/appendix4.pdf
    comment: The online appendix's counterpart of Figure 4
  - file: results/figures/appendix5.pdf
    comment: The online appendix's counterpart of Figure 5
  - file: results/figures/exact_penalty.pdf
    comment: The exact penalty over the six candidates (not in the paper)
  - file: results/figures/overview.pdf
    comment: McFadden's and the modified measure, averaged over n and sigma (not in the paper)
  - file: results/figures/relative_bias.pdf
    comment: The concave penalties' bias in per cent, in setting (a) (not in the paper)
  - file: results/figures/appendix_relative_bias.pdf
    comment: The same in setting (b)
  - file: results/provenance.json
    comment: Commit, config, versions and checksums
