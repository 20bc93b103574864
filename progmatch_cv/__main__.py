from ._app.cli import main
from ._startup import raise_on_ctrl_c

raise_on_ctrl_c()
if __name__ == "__main__":
    raise SystemExit(main())
