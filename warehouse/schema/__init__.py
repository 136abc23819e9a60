"""Tables, views and migrations."""

from transforms.moved import old_contents

__getattr__ = old_contents(__name__)
