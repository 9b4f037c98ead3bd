"""Snakemake behind a progress display: what `latentr2 reproduce` starts.

Snakemake runs in this very process, so its signals and its exit status stay its own.
"""

import sys
from pathlib import Path

from latentr2._pipeline.progress import quiet_on_interrupt, watching

#: With any of these options Snakemake makes no results, or the user asks for its own words.
AS_THEY_ARE = """
    archive cleanup_metadata cleanup_shadow conda_cleanup_envs conda_create_envs_only
    container_cleanup_images containerize d3dag dag debug debug_dag delete_all_output
    delete_temp_output detailed_summary dryrun edit_notebook filegraph generate_unit_tests
    immediate_submit lint list_changes list_conda_envs list_input_changes list_params_changes
    list_rules list_target_rules list_untracked logger print_compilation printshellcmds quiet
    report reporter rulegraph show_failed_logs summary touch unlock verbose
""".split()  # noqa: SIM905

if __name__ == "__main__":
    sys.argv[0], sys.excepthook = "snakemake", quiet_on_interrupt
    from snakemake.cli import get_argument_parser, main
    from snakemake.logging import logger

    parser = get_argument_parser()
    options = parser.parse_args()
    given = {name for name, value in vars(options).items() if value != parser.get_default(name)}
    if given.intersection(AS_THEY_ARE) or not sys.stderr:
        main()
    else:
        whole = not (options.targets or given & {"until", "omit_from", "allowed_rules"})
        with watching(logger, Path(options.directory or "."), whole):
            main()
