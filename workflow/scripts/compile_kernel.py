import gc

from latentr2._reproduction.pipeline.job import job

gc.disable()  # the compiler makes millions of objects, and this process soon ends

with job(snakemake.rule, snakemake.log, snakemake.output):
    from latentr2._reproduction.simulation.kernel import load_kernel

    load_kernel()
