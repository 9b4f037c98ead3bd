# The settings of this run: the package's defaults, with the user's config laid over them.

from latentr2._reproduction.config.settings import (
    config_warnings,
    foreign_keys,
    refuse_foreign_config,
    resolve,
)
from latentr2._reproduction.config.yaml_files import for_snakemake, read_yaml
from latentr2._reproduction.pipeline import startup
from latentr2._reproduction.pipeline.job import collect_garbage_rarely
from latentr2._reproduction.pipeline.startup import or_exit

CONFIG_FILE = "config/config.yaml"

if STANDALONE:
    collect_garbage_rarely()
    or_exit(startup.check_writable, ".")
    if Path(CONFIG_FILE).exists():
        or_exit(refuse_foreign_config, CONFIG_FILE)

        configfile: or_exit(for_snakemake, CONFIG_FILE)

    for path in workflow.configfiles:
        or_exit(read_yaml, path)  # refuses what Snakemake's own reader has misread

elif Path(CONFIG_FILE).exists() and not foreign_keys(CONFIG_FILE):

    # Snakemake skips this if the parent workflow hands the module a config.
    configfile: CONFIG_FILE


settings = or_exit(resolve, config)
for warning in config_warnings(settings):
    logger.warning(f"latentr2: {warning}")
