from datetime import date

import pytest

from pipelines.demo import BAD_FILES, BAD_LOT, DEAD_STAGE, DRIFT, LAPSE, RIG_BIAS, ROUTINE, write_lab
from transforms.kinds import kinds

DAYS_AGO = "date_diff('day', tested_at, current_date - 1)"


def files_of(folder, **options):
    write_lab(folder, size=0.05, **{"last_day": date(2026, 6, 30), **options})
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_the_same_seed_gives_the_same_bytes_all_labelled_with_their_source(tmp_path):
    files = files_of(tmp_path / "a")
    assert files == files_of(tmp_path / "b")
    assert files != files_of(tmp_path / "c", seed=1)
    assert all(path.name.startswith(("synthetic_", "penberthy_bulletin_")) for path in files)


def test_only_the_planted_bad_files_are_set_aside(demo_lab):
    aside = demo_lab.rows("SELECT path FROM files WHERE status <> 'loaded'")
    assert sorted(path.rpartition("/")[2] for (path,) in aside) == sorted(BAD_FILES)


def test_it_holds_every_kind_and_a_plausible_yield(demo_lab):
    counts = dict(demo_lab.rows("SELECT test_type, count(*) FROM tests GROUP BY ALL"))
    assert set(counts) == set(kinds())
    assert 2800 < sum(counts.values()) < 4000
    verdicts = dict(demo_lab.rows("SELECT verdict, count(*) FROM tests GROUP BY ALL"))
    assert 0.02 < verdicts["fail"] / verdicts["pass"] < 0.08
    assert verdicts.get("inconclusive", 0) < 0.01 * verdicts["pass"]


def test_the_routine_line_is_decided_and_charted_on_one_point(demo_lab):
    [(points, decided_share, deviation_pct)] = demo_lab.rows(
        """SELECT max(point_count), avg((verdict IN ('pass', 'fail'))::INT), avg(head_dev_pct)
           FROM tests WHERE model = ?""",
        ROUTINE.name,
    )
    assert points == 1
    assert decided_share > 0.9
    assert deviation_pct == pytest.approx(ROUTINE.head_pct[0], abs=0.4)


def test_the_dead_stage_is_the_worst_odd_pump_of_its_family_and_fails_its_order(demo_lab):
    [(serial, verdict, source, deviation_pct)] = demo_lab.rows(
        """SELECT serial, verdict, guarantee_source, peer_head_dev_pct FROM tests
           WHERE model LIKE 'HP-%' AND is_odd ORDER BY abs(peer_head_dev_pct) DESC LIMIT 1"""
    )
    assert (serial, verdict, source) == (DEAD_STAGE.serial, "fail", "order sheet")
    assert deviation_pct == pytest.approx(-100 / DEAD_STAGE.stages, abs=1.5)


def mean_head_pct(lab, condition, *values):
    return lab.value(f"SELECT avg(head_dev_pct) FROM tests WHERE test_id NOT LIKE '%-R' AND {condition}", *values)


def test_the_drift_is_there_and_has_failed_no_unit(demo_lab):
    before = mean_head_pct(demo_lab, f"model = ? AND {DAYS_AGO} > ?", DRIFT.model, DRIFT.days_ago)
    lately = mean_head_pct(demo_lab, f"model = ? AND {DAYS_AGO} < 30", DRIFT.model)
    assert lately - before == pytest.approx(DRIFT.final_head_pct, abs=0.7)
    assert demo_lab.value("SELECT count(*) FROM tests WHERE model = ? AND verdict = 'fail'", DRIFT.model) == 0


def test_the_rig_reads_high_against_the_others(demo_lab):
    on_rig, elsewhere = (
        mean_head_pct(
            demo_lab, f"model = 'MS-50' AND {DAYS_AGO} <= ? AND rig {sign} ?", RIG_BIAS.days_ago, RIG_BIAS.rig
        )
        for sign in ("=", "<>")
    )
    assert on_rig - elsewhere == pytest.approx(RIG_BIAS.head_pct, abs=0.8)


def test_the_bad_lot_loses_head(demo_lab):
    lot = "test_key IN (SELECT test_key FROM attributes WHERE value = ?)"
    inside, outside = (
        mean_head_pct(demo_lab, f"model = ? AND {sign} {lot}", BAD_LOT.model, BAD_LOT.lot) for sign in ("", "NOT")
    )
    assert inside - outside == pytest.approx(BAD_LOT.head_pct, abs=1.2)


def test_only_tests_within_the_lapse_are_flagged(demo_lab):
    flagged = "SELECT test_id FROM findings WHERE message LIKE '%had lapsed%'"
    [(rig, least, most)] = demo_lab.rows(
        f"SELECT rig, min({DAYS_AGO}), max({DAYS_AGO}) FROM tests WHERE test_id IN ({flagged}) GROUP BY rig"
    )
    assert rig == LAPSE.rig
    assert LAPSE.renewed_days_ago <= least <= most < LAPSE.due_days_ago


def test_every_set_up_gives_the_units_own_head(demo_lab):
    differences = demo_lab.rows(
        """SELECT other.head_dev_pct - first.head_dev_pct FROM tests other
           JOIN tests first ON first.test_id = 'T-' || other.serial WHERE other.test_id LIKE 'S-%'"""
    )
    assert [difference for (difference,) in differences] == pytest.approx([0] * 9, abs=0.5)
