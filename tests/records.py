"""A study's record, made in this process by the steps that the rules call."""

from runs import SYNTHETIC

from latentr2._config.settings import resolve
from latentr2._pipeline.plan import Plan
from latentr2._studies.fetch import fetch
from latentr2._studies.prepare import prepare
from latentr2._studies.record import study_record


def record_and_data(name, strict=False, **keys):
    config = {"offline": True, "boar_taint_file": str(SYNTHETIC), "studies": {name: keys}}
    settings = resolve(config)
    study = settings["studies"][name]
    prepared = prepare(name, study, fetch(name, Plan(settings).source(name), folder=None))
    return study_record(name, study, prepared, {}, strict), prepared.data


def record(name, **keys):
    return record_and_data(name, **keys)[0]
