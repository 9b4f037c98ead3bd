from latentr2._files import write_csv, write_json
from latentr2._reproduction.figures.studies import real_data_figure
from latentr2._reproduction.figures.style import save
from latentr2._reproduction.pipeline.job import job
from latentr2._reproduction.studies.real_data import real_data

with job(snakemake.rule, snakemake.log, snakemake.output):
    params, output = snakemake.params, snakemake.output
    found = real_data(params.real_data, params.penalties)
    write_csv(output.summary, found.summary)
    write_csv(output.outcomes, found.outcomes)
    write_json(output.overview, found.overview())
    save(real_data_figure(found.summary, params.penalties), output.figure)
