"""The plan of the run. A work folder's key stands for all that its files depend on, so no rule tracks any of it."""

from snakemake.exceptions import WorkflowError

from predint_lib.errors import InputError
from predint_lib.pipeline import layout
from predint_lib.pipeline.alerts import mark_told
from predint_lib.pipeline.runtime.workflow import due_file, prepare

try:
    RUN = prepare(config, workflow)
except InputError as error:
    raise WorkflowError(str(error)) from None

STUDIES = RUN.plan.studies
WORK = layout.WorkFolder("{study}", "{key}")


def fit_files(wildcards):
    return RUN.plan.by_folder[wildcards.study].fit_files


def series_pages(wildcards):
    return RUN.plan.by_folder[wildcards.study].page_files[1:] if wildcards.shard == "0" else []


wildcard_constraints:
    study=r"[^/]+",
    key=r"[0-9a-f]{16}[0-9-]*",
    shard=r"\d+",


onstart:
    try:
        RUN.start(workflow)
    except InputError as error:
        raise WorkflowError(str(error)) from None
