"""Every use of a Dagster name that is not marked as public API.

The tests in tests/pipelines/run/test_dagster.py fail if one of them changes, and pyproject.toml caps the version.
"""

from collections.abc import Mapping, Set

import dagster as dg


def job_named(definitions: dg.Definitions, name: str) -> dg.JobDefinition:
    return definitions.resolve_job_def(name)


def is_kept_on_disk(instance: dg.DagsterInstance) -> bool:
    return not instance.is_ephemeral


def tag_of(launched: dg.DagsterRun, name: str) -> str | None:
    return launched.tags.get(name)


def leaves_out_a_step(launched: dg.DagsterRun, all_steps: Set[str]) -> bool:
    """Dagster's page can launch some of the assets, or re-execute some of the steps. Each shows in another field."""
    assets = {key.to_user_string() for key in launched.asset_selection or ()}
    for selected in (assets, launched.resolved_op_selection, launched.step_keys_to_execute):
        if selected and not all_steps <= set(selected):
            return True
    return False


def fail_unfinished_runs(instance: dg.DagsterInstance, tags: Mapping[str, str], message: str) -> None:
    for unfinished in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED], tags=tags)):
        instance.report_run_failed(unfinished, message)
