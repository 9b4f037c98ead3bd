from pathlib import Path

from latentr2._reproduction.pipeline.console import or_exit
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.config.yaml_files import for_snakemake, read_yaml

# The defaults come with the package, so a folder without a config of its own runs the paper.
if Path("config/config.yaml").exists():

    configfile: or_exit(for_snakemake, "config/config.yaml")


for path in workflow.configfiles:
    or_exit(read_yaml, path)  # refuses what Snakemake's own reader has misread
settings = or_exit(resolve, config)
