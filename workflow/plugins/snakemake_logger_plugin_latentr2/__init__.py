"""The progress display as a Snakemake logger plugin, which `latentr2 reproduce` selects."""

import logging
import sys
from dataclasses import dataclass, field

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase

from latentr2._reproduction.pipeline.console import Progress


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):
    recap: bool = field(
        default=False, metadata={"help": "Repeat the report's answer if nothing is to be done."}
    )


class LogHandler(LogHandlerBase):
    """Hands each of Snakemake's log records to the display."""

    writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = False  # Snakemake attaches its own

    def __post_init__(self) -> None:
        self._progress = Progress(sys.stderr, self.settings.recap)
        self._finished = False

    @property
    def writes_to_stream(self) -> bool:
        """Whether the display replaces Snakemake's own output.

        It does not in a dry run, or if the user has asked Snakemake to say more or less.
        """
        given = self.common_settings
        quiet = {str(kind).lower().rpartition(".")[2] for kind in given.quiet or ()} - {"reason"}
        detailed = given.verbose or given.debug_dag or given.printshellcmds
        return not (given.dryrun or quiet or detailed or given.show_failed_logs)

    def emit(self, record: logging.LogRecord) -> None:
        if self.writes_to_stream:
            self._progress.handle(record, self.format(record) or "")

    def close(self) -> None:
        if not self._finished:  # Snakemake closes its handlers, and so does `logging` at exit
            self._finished = True
            self._progress.finish()
        super().close()
