"""Running the Alembic migrations, from a checkout or from an installed wheel."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from ...progress import Progress, silent

SCRIPTS = str(files("arboreal_store.migrations"))


def migrate(connection: Connection, revision: str, progress: Progress = silent) -> None:
    """Upgrade within the caller's transaction."""
    config = Config(attributes={"connection": connection, "progress": progress})
    config.set_main_option("script_location", SCRIPTS.replace("%", "%%"))
    command.upgrade(config, revision)
