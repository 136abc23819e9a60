import pytest

pytestmark = pytest.mark.slow


def test_a_pump_that_failed_on_a_faulty_rig_is_not_offered_for_scrap_without_a_word(show, demo_lab):
    failures = demo_lab.rows(
        """SELECT t.tested_at >= s.since, max(test_key) FROM units u JOIN tests t USING (test_key)
           JOIN stories s USING (rig) WHERE u.status = 'failed' AND NOT EXISTS (
               FROM tests other WHERE other.serial = t.serial AND other.test_key <> t.test_key) GROUP BY ALL"""
    )
    assert failures
    for is_during_the_fault, key in failures:
        assert ("It failed on a faulty rig" in show(demo_lab, "pump", key=key).text) == is_during_the_fault
