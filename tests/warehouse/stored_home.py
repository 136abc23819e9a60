"""Stores a home of the present schema for later releases to open: python -m tests.warehouse.stored_home"""

import json
import tempfile
from pathlib import Path

from tests.lab import Lab, catalogue, pump_file
from warehouse.schema.versions import SCHEMA_VERSION
from warehouse.storage.backup import back_up

HOMES = Path(__file__).parent / "homes"


def view_columns(lab):
    query = """SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
               WHERE schema_name = 'main' AND NOT internal GROUP BY 1 ORDER BY 1"""
    return {view: " ".join(columns) for view, columns in lab.rows(query)}


def main():
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(folder)
        for pattern in ("drop/*", "cavitation.csv", "booster/*", "eductor/*"):
            lab.drop_samples(pattern)
        lab.drop("catalogue.csv", catalogue())
        lab.drop("corrected.csv", pump_file("corrected", 0.9))
        lab.drop("voided.csv", pump_file("voided"))
        lab.drop("rig2_a.csv", pump_file("profiled").replace("Flow [m3/h]", "Qx"))
        lab.profile("rig2.toml", 'match = "rig2_*"\n[columns]\nQx = { field = "flow", unit = "m3/h" }\n')
        lab.ingest()
        lab.drop("corrected.csv", pump_file("corrected"))
        lab.drop("voids.csv", "Test ID,Reason\nvoided,Air in the gauge line\n")
        lab.drop("decisions.csv", "Decision,Model,Batch,By,At,Note\nhold,P-1,B1,QM,2026-03-04 09:00,Castings\n")
        lab.drop("orders.csv", "Serial,Guaranteed flow [m3/h],Guaranteed head [m]\nS-profiled,100,30\n")
        lab.drop("certified.csv", pump_file("certified", batch="B2"))
        lab.ingest()
        copy = lab.home.root / "copy.pdf"
        lab.command("report", "certified", "--customer", "--issue", "--by", "QM", "-o", copy, check=True)
        copy.unlink()
        back_up(lab.home, HOMES / f"schema_{SCHEMA_VERSION}.zip")
        (HOMES / f"schema_{SCHEMA_VERSION}.json").write_text(json.dumps(view_columns(lab), indent=1) + "\n")


if __name__ == "__main__":
    main()
