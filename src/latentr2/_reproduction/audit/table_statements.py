# MOVED
from latentr2._reproduction.audit.table1 import check_statements  # noqa: F401
