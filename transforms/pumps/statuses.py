"""The status of many pumps at once. Each one comes from `pump_status`."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import polars as pl

from transforms.frames import Schema, conform
from transforms.pumps.namesakes import link_namesakes
from transforms.pumps.reasons import reason
from transforms.pumps.records import PASS, RECORD, UNRATED, UNREADABLE, Record, as_records
from transforms.pumps.status import Status, pump_status, unanswered
from transforms.pumps.strictness import Terms

c = pl.col
# Every record of some pumps and of their namesakes.
HISTORIES: Schema = {
    **RECORD,
    "place": pl.Int64,  # among its pump's tests, in time
    **dict.fromkeys(("model_key", "serial_key", "namesake_key"), pl.String),
    "lot": pl.String,  # its pump's batch, or else its day
    "may_come_round": pl.Boolean,  # its serial is known to name another pump in each lot
}
# Two tests that a person has said to be of different pumps.
PAIRS: Schema = {"test_key": pl.Int64, "other_key": pl.Int64}
STATUSES: Schema = {
    "unit_key": pl.Int64,
    **dict.fromkeys(("status", "status_cause", "status_reason", "final_verdict"), pl.String),
    **dict.fromkeys(("status_test_key", "status_pass_key", "doubt_run_id"), pl.Int64),
}
_IS_CLEAN_PASS = (c("verdict") == PASS) & ~c("is_marked_void").fill_null(False) & c("suspect_reason").is_null()


def pump_statuses(
    histories: pl.DataFrame, different: pl.DataFrame, terms_of: Callable[[pl.Series], Mapping[int, Terms]]
) -> pl.DataFrame:
    """STATUSES from HISTORIES and PAIRS. `terms_of` gives what some tests were held to, which few pumps need."""
    histories = conform(histories, HISTORIES).with_columns(c("may_come_round").fill_null(False))
    tests = histories.filter(c("verdict") != UNREADABLE).with_columns(is_alone=c("unit_key").is_unique())
    judged = tests.filter(c("verdict") != UNRATED).unique(["unit_key", "serial"])
    pump_labels, record_labels = link_namesakes(judged, histories.filter(~_IS_CLEAN_PASS))
    pump_labels = _without_own_records(pump_labels, record_labels, histories)
    is_linked = c("unit_key").is_in(pump_labels["unit_key"].implode())
    is_cited = c("test_key").is_in(record_labels["test_key"].implode())

    # Most pumps have one test and no namesake. All those of one kind and verdict have the same status.
    is_plain = c("is_alone") & (_IS_CLEAN_PASS | (c("verdict") == UNRATED)) & ~is_linked & ~is_cited
    plain, others = tests.filter(is_plain), tests.filter(~is_plain).sort("unit_key", "place")
    examples = plain.unique(["test_type", "verdict"])
    of_examples = _as_frame({test.unit_key: pump_status([test], [], {}) for test in as_records(examples)})
    of_examples = of_examples.join(examples.select("unit_key", "test_type", "verdict"), on="unit_key")
    of_plain = plain.select("unit_key", "test_type", "verdict", status_test_key="test_key").join(
        of_examples.drop("unit_key", "status_test_key"), on=["test_type", "verdict"]
    )

    compared = others.filter(~c("is_alone") | is_linked | is_cited, c("verdict").is_in(["pass", "fail"]))
    pumps = _Pumps(others, histories.filter(verdict=UNREADABLE), different, terms_of(compared["test_key"]))
    return pl.concat([conform(of_plain, STATUSES), _as_frame(pumps.statuses(pump_labels, record_labels))])


def _without_own_records(
    pump_labels: pl.DataFrame, record_labels: pl.DataFrame, histories: pl.DataFrame
) -> pl.DataFrame:
    """Leaves out the labels that lead only to the pump's own tests."""
    owners = record_labels.join(histories.select("test_key", "unit_key"), on="test_key")
    single = owners.group_by("label").agg(c("unit_key").first(), owners=c("unit_key").n_unique()).filter(owners=1)
    return pump_labels.join(single, on=["label", "unit_key"], how="anti")


class _Pumps:
    """The pumps whose records must be weighed one by one."""

    def __init__(
        self, tests: pl.DataFrame, unreadable: pl.DataFrame, different: pl.DataFrame, terms: Mapping[int, Terms]
    ) -> None:
        self._terms = terms
        self._tests: dict[int | None, list[Record]] = defaultdict(list)
        for test in as_records(tests):
            self._tests[test.unit_key].append(test)
        open_tests = [test for own in self._tests.values() for test in unanswered(own, terms)]
        self._open = {record.test_key: record for record in (*open_tests, *as_records(unreadable))}
        pump_of = dict(tests.select("test_key", "unit_key").iter_rows())
        self._apart = {frozenset(pump_of.get(key, key) for key in pair) for pair in different.select(*PAIRS).rows()}
        reused = tests.filter("may_come_round").select("unit_key", "model_key", "serial_key")
        self._reused_names = {unit_key: name for unit_key, *name in reused.iter_rows()}

    def statuses(self, pump_labels: pl.DataFrame, record_labels: pl.DataFrame) -> dict[int | None, Status]:
        filed: dict[str, list[Record]] = defaultdict(list)
        for test_key, label in record_labels.select("test_key", "label").iter_rows():
            if test_key in self._open:
                filed[label].append(self._open[test_key])
        for records in filed.values():
            records.sort(key=_latest_first)
        lists: dict[int | None, list[list[Record]]] = defaultdict(list)
        for unit_key, label in pump_labels.select("unit_key", "label").iter_rows():
            lists[unit_key].append(filed[label])
        return {
            unit_key: pump_status(own, self._namesakes(unit_key, lists[unit_key]), self._terms)
            for unit_key, own in self._tests.items()
        }

    def _namesakes(self, unit_key: int | None, lists: list[list[Record]]) -> Iterator[Record]:
        own_name = self._reused_names.get(unit_key)
        for record in heapq.merge(*lists, key=_latest_first):
            other = record.test_key if record.unit_key is None else record.unit_key
            is_reuse = own_name is not None and own_name == self._reused_names.get(other)
            if other != unit_key and not is_reuse and frozenset((unit_key, other)) not in self._apart:
                yield record


def _latest_first(record: Record) -> tuple[int, int]:
    return -record.doubt_run_id, -record.test_key


def _as_frame(statuses: Mapping[int | None, Status]) -> pl.DataFrame:
    rows = [
        (
            unit_key,
            each.status,
            each.cause,
            reason(each),
            each.final_verdict,
            each.record.test_key,
            each.own_pass.test_key if each.own_pass else None,
            each.doubt_run_id,
        )
        for unit_key, each in statuses.items()
    ]
    return pl.DataFrame(rows, STATUSES, orient="row")
