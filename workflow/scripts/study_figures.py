from latentr2._files import read_json
from latentr2._reproduction.figures.studies import study_figure
from latentr2._reproduction.figures.style import save
from latentr2._reproduction.pipeline.job import job

with job(snakemake.rule, snakemake.log, snakemake.output):
    for i, record in enumerate(snakemake.input):
        figure = study_figure(read_json(record), snakemake.params.penalties)
        save(figure, snakemake.output[2 * i : 2 * i + 2])
