"""Finds PostgreSQL's server programs. Run this file to install them if the machine has none.

They then come from conda-forge, into the virtual environment, which needs no root.
"""

import asyncio
import os
import shutil
import sys
from pathlib import Path

IN_THE_CHECKOUT = Path(sys.prefix, "postgresql")
SWITCH = "ARBOREAL_TEST_POSTGRES"
NOT_TESTED = "PostgreSQL was NOT tested: this machine has no server, and none could be installed."


def programs():
    """Give the folder of the programs, or None. Debian keeps that folder off the PATH."""
    folders = [IN_THE_CHECKOUT / "bin"]
    if os.environ.get(SWITCH) != "conda-forge":
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        folders = [os.environ["PATH"], *debian, *folders]
    initdb = shutil.which("initdb", path=os.pathsep.join(map(str, folders)))
    return Path(initdb).resolve().parent if initdb else None


async def install():
    import rattler

    packages = await rattler.solve(
        ["conda-forge"], ["postgresql"], virtual_packages=rattler.VirtualPackage.detect()
    )
    await rattler.install(packages, IN_THE_CHECKOUT, show_progress=False)


if __name__ == "__main__" and not programs():
    print(f"Installing PostgreSQL from conda-forge into {IN_THE_CHECKOUT}", flush=True)
    try:
        asyncio.run(install())
    except Exception as error:  # whatever it is, the other tests can still run
        shutil.rmtree(IN_THE_CHECKOUT, ignore_errors=True)
        print(f"That failed: {error}", file=sys.stderr)
