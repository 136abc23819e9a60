"""Which records count, and which pump each belongs to."""

from transforms.moved import old_contents

__getattr__ = old_contents(__name__)
