"""The user's settings for pip in the words of uv, and the reverse: neither reads the other's."""

import configparser
import os
import re
import sys
import tomllib
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote, urlsplit

#: Settings of pip, each with the variables that tell uv the same.
VARIABLES = {
    "index-url": ["UV_DEFAULT_INDEX"],
    "extra-index-url": ["UV_EXTRA_INDEX_URL"],
    "find-links": ["UV_FIND_LINKS"],
    "constraint": ["UV_CONSTRAINT"],
    "trusted-host": ["UV_INSECURE_HOST"],
    "timeout": ["UV_HTTP_TIMEOUT"],
    "default-timeout": ["UV_HTTP_TIMEOUT"],
    "retries": ["UV_HTTP_RETRIES"],
    "cert": ["SSL_CERT_FILE"],
    "client-cert": ["SSL_CLIENT_CERT"],
    "proxy": ["HTTPS_PROXY", "HTTP_PROXY"],
}
SOURCES = ("index-url", "extra-index-url", "find-links", "no-index")
UV_SOURCES = {
    "UV_INDEX_URL": "index-url",
    "UV_DEFAULT_INDEX": "index-url",
    "UV_EXTRA_INDEX_URL": "extra-index-url",
    "UV_INDEX": "extra-index-url",
    "UV_FIND_LINKS": "find-links",
}
#: Settings that change neither what is installed here nor where it comes from.
HARMLESS = re.compile(
    "break-system-packages|cache-dir|config-file|disable-pip-version-check|no-color|no-input|"
    "no-python-version-warning|no-warn-.*|prefer-binary|progress-bar|quiet|require-v.*env|"
    "root-user-action|upgrade-strategy|user|verbose"
)
HOME = Path.home()
USER_FOLDER = Path(os.environ.get("XDG_CONFIG_HOME") or HOME / ".config")
SITE_FOLDERS = [Path(name) for name in (os.environ.get("XDG_CONFIG_DIRS") or "/etc/xdg").split(":")]


def pip_settings() -> dict[str, str]:
    """What `pip install` would take from its files and variables, in pip's order of precedence."""
    named, mac = os.environ.get("PIP_CONFIG_FILE", ""), "Library/Application Support/pip/pip.conf"
    files = [*(folder / "pip/pip.conf" for folder in SITE_FOLDERS), "/etc/pip.conf", f"/{mac}"]
    if not (named and Path(named).exists()):
        files += [HOME / ".pip/pip.conf", USER_FOLDER / "pip/pip.conf", HOME / mac]
    parser = configparser.RawConfigParser()
    try:
        parser.read([] if named == os.devnull else [*files, Path(sys.prefix, "pip.conf"), named])
    except configparser.Error as error:
        raise ValueError("a pip.conf could not be read") from error
    pairs = [pair for s in ("global", "install") if s in parser for pair in parser[s].items()]
    pairs += [(name[4:], value) for name, value in os.environ.items() if name.startswith("PIP_")]
    return {key.lower().replace("_", "-"): value.strip() for key, value in pairs if value.strip()}


def for_uv(settings: dict[str, str]) -> tuple[list[str], dict[str, str]]:
    """Options and variables for `uv pip install`. A ValueError says why uv cannot serve.

    What the user has told uv itself comes first. Addresses go into variables, as they may hold a
    password that a command line would show to others.
    """
    options, variables = [], {}
    for key, value in settings.items():
        if HARMLESS.fullmatch(key) or (key in SOURCES and uv_sources()):
            continue
        if key == "no-index":
            options += ["--no-index"] * (value.lower() not in ("0", "false", "no", "off"))
        elif key == "no-cache-dir":
            options.append("--no-cache")
        elif key in ("only-binary", "no-binary"):
            options += [f"--{key}={name}" for name in re.split(r"[\s,]+", value)]
        elif key not in VARIABLES:
            raise ValueError(f"your pip settings hold {key}, which uv would not follow")
        else:
            if key in ("extra-index-url", "find-links"):
                value = ("," if key == "find-links" else " ").join(filter(exists, value.split()))
            for name in VARIABLES[key]:
                if value and not (name.startswith("UV_") and name in os.environ):
                    variables[name] = " ".join(value.splitlines())
    if "UV_EXTRA_INDEX_URL" in variables and "UV_INDEX_STRATEGY" not in os.environ:
        variables["UV_INDEX_STRATEGY"] = "unsafe-best-match"  # as pip does, look in every index
    return options, variables


def for_pip() -> dict[str, str]:
    """Variables that send pip where the user sent uv, unless pip has sources of its own."""
    with suppress(ValueError):
        if not pip_settings().keys() & SOURCES:
            return {f"PIP_{key}".upper().replace("-", "_"): v for key, v in uv_sources().items()}
    return {}


def uv_sources() -> dict[str, str]:
    """Where the user has told uv that packages come from, under pip's names for it."""
    files = [folder / "uv/uv.toml" for folder in (Path("/etc"), *SITE_FOLDERS, USER_FOLDER)]
    found = {}
    for file in [*files, Path(os.environ.get("UV_CONFIG_FILE", "uv.toml"))]:
        with suppress(OSError, ValueError, KeyError):  # uv says so if its file is damaged
            table = tomllib.loads(file.read_text())
            for key, value in (table | table.get("pip", {})).items():
                if key in SOURCES and value:
                    found[key] = " ".join(value) if isinstance(value, list) else str(value)
            for index in table.get("index", []):
                key = "index-url" if index.get("default") else "extra-index-url"
                found[key] = index["url"]
    for name, key in UV_SOURCES.items():
        if value := os.environ.get(name):
            found[key] = re.sub(r"(?<!\S)[\w-]+=", "", value.replace(",", " "))  # name=URL
    return found


def exists(place: str) -> bool:
    """pip passes over a local folder that is not there, where uv would stop."""
    address = urlsplit(place)
    return address.scheme not in ("", "file") or Path(unquote(address.path)).expanduser().exists()
