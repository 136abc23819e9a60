import sys
from pathlib import Path

if __name__ == "__main__":
    # -m searches the working folder first, where a `pipelines` or `warehouse` may be someone else's.
    if not sys.flags.safe_path and Path.cwd() != Path(__file__).resolve().parent.parent:
        del sys.path[0]
    from pumplab.cli import main

    sys.exit(main())
