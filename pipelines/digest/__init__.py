"""The morning digest: its words and its delivery."""

from transforms.moved import old_contents

__getattr__ = old_contents(__name__)
