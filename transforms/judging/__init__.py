"""From readings to verdicts: what all kinds of test share."""

from transforms.moved import old_contents

__getattr__ = old_contents(__name__)
