import pandas as pd

from latentr2._files import read_json
from latentr2._reproduction.figures.penalties import penalty_figure, study_figure
from latentr2._reproduction.figures.style import save
from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.simulation.limits import exact_penalties

with job(snakemake.rule, snakemake.log, snakemake.output):
    own, files, output = snakemake.params.penalties, snakemake.input, snakemake.output
    save(penalty_figure(own), output.candidates)
    save(penalty_figure(own, exact_penalties(pd.read_csv(files.limits))), output.exact)
    for i, record in enumerate(files.records):
        save(study_figure(read_json(record), own), output.studies[2 * i : 2 * i + 2])
