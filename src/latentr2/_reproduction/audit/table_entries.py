# MOVED
from latentr2._reproduction.audit.table1 import check_entries  # noqa: F401
