# MOVED
from latentr2._reproduction.config.yaml_files import key_error, validated  # noqa: F401
