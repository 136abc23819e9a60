"""One run, and the processes that it uses."""

from transforms.moved import old_contents

__getattr__ = old_contents(__name__)
