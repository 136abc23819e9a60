"""The words of a name, in the form in which names are compared."""

import re
import unicodedata
from functools import lru_cache

_LINKS = frozenset(("of", "the", "de", "da", "do", "del", "la", "el", "der", "des", "na", "en"))
# Words that leave the meaning of any number's name alone. A field lists its own as `qualifiers`.
_FILLERS = """pump measured actual observed reading readings gauge avg average mean value the of at in test water
overall rms liquid fluid sensor meter indicated raw net recorded logged transducer transmitter
de da do del la el der bomba pumpe насоса"""
FILLERS = frozenset(_FILLERS.split())
ABBREVIATIONS = {
    "press": "pressure",
    "pres": "pressure",
    "temp": "temperature",
    "dia": "diameter",
    "diam": "diameter",
    "eff": "efficiency",
    "effy": "efficiency",
    "effic": "efficiency",
    "suct": "suction",
    "suc": "suction",
    "disch": "discharge",
    "dis": "discharge",
    "freq": "frequency",
    "pwr": "power",
    "pr": "pressure",
    "dly": "delivery",
    "dyn": "dynamic",
    "vel": "velocity",
    "number": "no",
    "num": "no",
    "nr": "no",
    "nominal": "rated",
    "nom": "rated",
    "maximum": "max",
    "minimum": "min",
    "elev": "elevation",
    "gage": "gauge",
    "moter": "motor",
    "η": "eta",
    "ρ": "rho",
    "δ": "delta",
}


@lru_cache(maxsize=16384)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without accents, with usual abbreviations spelt out."""
    # Splits FlowRate and ΔP into two words each.
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[ηρΔ])(?=\w)", " ", text.replace("∆", "Δ"))
    text = re.sub(r"[#№]|\b[nN][º°]", " no ", text)
    text = unicodedata.normalize("NFKD", text.casefold())
    if not text.isascii():
        text = "".join(ch for ch in text if not unicodedata.combining(ch))
    # Chinese has no spaces, so a run of its characters is one word.
    found = re.findall(r"[\u3400-\u9fff]+|[^\W_\u3400-\u9fff]+", text)
    return tuple(ABBREVIATIONS.get(word, word) for word in found if word not in _LINKS or len(found) < 3)
