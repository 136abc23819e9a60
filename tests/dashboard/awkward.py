"""A small lab with awkward names, every verdict, a corrected file and a changed catalogue."""

from tests.lab import SAMPLES, catalogue, pump_file, pump_rows

MARKUP = '*b* #panic("x") <i>$a$</i> :smile: [l](u) \\'
SCRIPTS = {"Operator": "Иванов Αντλία", "Supplier": "离心泵", "Mould": "पंप", "Customer": "مضخة"}
UNNAMED = "Flow [m3/h],Head [m]\n0,40\n50,37.5\n100,30\n130,23.1\n"
PRIMING = "Test type,priming\nTest ID,P-1\nSerial,S-T-1\nModel,P-1\n\nStatic lift [m],Priming time [s]\n3.5,47\n"


def _quoted(text):
    return '"' + text.replace('"', '""') + '"'


def fill(lab):
    lab.configure(f"[lab]\nname = '泵实验室 {MARKUP}'\nlogo = 'logo.svg'\n")
    (lab.home.root / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="4" fill="teal"/></svg>'
    )
    jet = (SAMPLES / "drop" / "jet_1.csv").read_text(encoding="utf-8")
    files = {
        "catalogue.csv": catalogue(grade="3B"),
        "jets.csv": (SAMPLES / "drop" / "catalogue_jet.csv").read_text().replace(",1.2,", ",1.088,"),
        "jet.csv": jet.replace("Rig,R1", "Rig,R1\nNoise [dB],71.5"),
        "good.csv": pump_file("T-1", above={**SCRIPTS, "Remark": _quoted(MARKUP)}),
        "priming.csv": PRIMING,
        "low.csv": pump_file("T-2", 0.935),
        "short.csv": pump_file("T-3", rows=pump_rows(flows_m3h=range(0, 60, 10))),
        "formula.csv": pump_file("=1+1", serial="@x", batch="ཀ"),
        "twin_a.csv": pump_file("TWIN", serial="A", batch="B2"),
        "twin_b.csv": pump_file("TWIN", 1.01, serial="B", batch="B2"),
        "corrected.csv": pump_file("T-4", 0.9, batch="B2"),
        "void.csv": pump_file("T-5", 0.8),
        "unnamed.csv": UNNAMED,
        "bad.csv": pump_file("T-6").replace("13.000", "1x3"),
    }
    for name, text in files.items():
        lab.drop(name, text)
    lab.profile("unnamed.toml", 'match = "unnamed.csv"\n[test]\ntest_type = "centrifugal"\n')
    lab.ingest()
    lab.drop("catalogue.csv", catalogue(grade="2B"))
    lab.drop("corrected.csv", pump_file("T-4", 1.02, batch="B2"))
    lab.drop("voids.csv", "Test ID,Void reason\nT-5,Gauge stuck\n")
